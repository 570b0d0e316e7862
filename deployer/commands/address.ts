// The `postern address` commands. None of them changes anything on Cloudflare.

import type { AddressChanges, AddressQuery, AddressWithToken, ManagedAddress } from "../../core/admin/addresses.js";
import { AdminClient } from "../../core/client/client.js";
import { UsageError } from "../lib/failure.js";
import { builtFile } from "../lib/package-files.js";
import { print, printJson, progress } from "../lib/terminal.js";
import { confirm } from "../plan/carry-out.js";
import { type MailOptions, openStore, storeAccess } from "./mail/open-store.js";
import { table, timeOf } from "./mail/views.js";

interface SettingOptions extends MailOptions, Pick<AddressChanges, "send" | "maxSentPerHour"> {
  /** In seconds. */
  expiresIn?: number | "never";
  /** False is `--no-allow`. */
  allow?: string[] | false;
}

const changesOf = ({ expiresIn, send, allow, maxSentPerHour }: SettingOptions): AddressChanges => ({
  expiresInSeconds: expiresIn === "never" ? null : expiresIn,
  send,
  allow: allow === false ? [] : allow,
  maxSentPerHour,
});

export const create = (address: string, options: SettingOptions): Promise<void> =>
  showWithToken(({ addresses }) => addresses.create({ address, ...changesOf(options) }), options);

export async function list(options: MailOptions & AddressQuery): Promise<void> {
  const { all, limit, cursor } = options;
  const page = await (await openStore(options)).addresses.list({ all, limit, cursor });
  if (options.json) return printJson(page);
  if (page.addresses.length === 0) return progress(all ? "No addresses." : "No open addresses.");
  const rows = page.addresses.map((one) => [one.address, one.status, timeOf(one.createdAt), expiryOf(one), one.send]);
  print(table([["ADDRESS", "STATUS", "CREATED", "EXPIRES", "SEND"], ...rows]));
  if (page.cursor) progress(`For older ones, add --cursor ${page.cursor}`);
}

export async function update(address: string, options: SettingOptions): Promise<void> {
  const changes = changesOf(options);
  if (Object.values(changes).every((value) => value === undefined)) {
    throw new UsageError("What should change?", "Add --expires-in, --send, --allow or --max-sent-per-hour.");
  }
  show(await (await openStore(options)).addresses.update(address, changes), options);
}

export const rotateToken = (address: string, options: MailOptions): Promise<void> =>
  showWithToken(({ addresses }) => addresses.rotateToken(address), options);

export async function close(address: string, options: MailOptions & { erase?: boolean }): Promise<void> {
  const { erase, yes, json } = options;
  const { addresses } = await openStore(options);
  if (erase && !yes) {
    // Asked of the Worker first, so that nobody agrees to erasing an address that is mistyped.
    const known = await addresses.show(address);
    await confirm(`All the mail of ${known.address} is deleted, and cannot be brought back.`, options);
  }
  const closed = await addresses.close(address, { erase });
  if (json) printJson(closed);
  else print(`Closed ${closed.address}. ${FATE_OF_MAIL[closed.status] ?? "Its mail stays until it expires."}`);
  if (erase && closed.status !== "erased") {
    progress("The Worker goes on erasing by itself. Run this again until it exits with 0.");
    process.exitCode = 1;
  }
}

const FATE_OF_MAIL: Partial<Record<ManagedAddress["status"], string>> = {
  erasing: "Its mail is being erased.",
  erased: "Its mail is erased.",
};

const expiryOf = ({ expiresAt }: ManagedAddress): string => (expiresAt ? timeOf(expiresAt) : "never");

function show(managed: ManagedAddress & Partial<AddressWithToken>, { json }: MailOptions): void {
  const { address, token, send, allow, maxSentPerHour } = managed;
  const sending = send !== "none" && { Send: `${send}, to at most ${maxSentPerHour} recipients an hour` };
  const facts = { Address: address, Token: token, Expires: expiryOf(managed), ...sending, Allow: allow.join(", ") };
  if (json) printJson(managed);
  else print(table(Object.entries(facts).flatMap(([name, value]) => (value ? [[name, value]] : []))));
}

async function showWithToken(
  ask: (admin: AdminClient) => Promise<AddressWithToken>,
  options: MailOptions,
): Promise<void> {
  const access = await storeAccess(options);
  const made = await ask(new AdminClient(access));
  const configuration = mcpConfiguration(access.url, made.token);
  show({ ...made, ...configuration }, options);
  if (!options.json) {
    print("\nTo give it to an agent, paste this into an MCP client's configuration:");
    printJson(configuration);
  }
  progress("Keep the token now: it cannot be shown again.");
}

/**
 * What an MCP client needs in order to start `postern mcp`. The paths are whole, since a client starts it in any
 * folder, where `npx postern` would fetch a stranger's package, and often without the shell's PATH.
 */
export const mcpConfiguration = (url: string, token: string): { mcpServers: object } => ({
  mcpServers: {
    postern: {
      command: process.execPath,
      args: [builtFile("postern.js"), "mcp"],
      env: { POSTERN_URL: url, POSTERN_ADDRESS_TOKEN: token },
    },
  },
});
