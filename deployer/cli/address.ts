// The `postern address` commands.
import { type Command, Option } from "commander";
import { SEND_MODES } from "../../core/admin/addresses.js";
import { withOptions, withStore } from "./options.js";
import { collect, parseCount, parseLifetime, parseWholeNumber } from "./values.js";

export function addAddressCommands(program: Command): void {
  const address = program
    .command("address")
    .description("make and close the addresses of a target with managed = true");
  const work = (): Promise<typeof import("../commands/address.js")> => import("../commands/address.js");
  const command = (usage: string, description: string): Command =>
    withOptions(withStore(address.command(usage).description(description)), "json");

  withSettings(
    command("create <address>", "make an address and print its token; a * becomes letters that nobody can guess"),
  ).action(async (typed, options) => (await work()).create(typed, options));

  command("list", "list the open addresses, newest first")
    .option("--all", "also those that have expired or been closed")
    .option("--limit <count>", "how many to list (default: all)", parseCount)
    .option("--cursor <cursor>", "go on from an earlier page")
    .action(async (options) => (await work()).list(options));

  withSettings(command("update <address>", "change an open address's settings; those that are left out stay"))
    .option("--no-allow", "remove all of its patterns")
    .action(async (typed, options) => (await work()).update(typed, options));

  command("token <address>", "print a new token for an address; the old one stops working at once").action(
    async (typed, options) => (await work()).rotateToken(typed, options),
  );

  withOptions(command("close <address>", "bounce an address's mail from now on, and end its token"), "yes")
    .option("--erase", "also delete all of its mail")
    .action(async (typed, options) => (await work()).close(typed, options));
}

const withSettings = (command: Command): Command =>
  command
    .option("--expires-in <time>", 'how long it lasts from now, such as 90s, 30m, 2h or 7d, or "never"', parseLifetime)
    .addOption(new Option("--send <mode>", "whom it may write to without a person's approval").choices(SEND_MODES))
    .option("--allow <pattern>", "recipients whose mail needs no approval; repeat it to give the whole list", collect)
    .option("--max-sent-per-hour <count>", "the most recipients that it may write to in an hour", parseWholeNumber);
