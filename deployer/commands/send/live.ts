// `postern send --live`: a real message, through Cloudflare Email Sending.
import { oneLine } from "../../../core/lib/text.js";
import { summaryOf } from "../../../core/mail/summary.js";
import { parseAddress } from "../../../core/send/addresses.js";
import type { SendEvent } from "../../../core/send/retry.js";
import type { SendResult } from "../../../core/send/transport.js";
import { senderFor } from "../../account/connect.js";
import { UsageError } from "../../lib/failure.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { type Environment, loadProject, selectEnvironment } from "../../project/project.js";
import { findVariable } from "../../project/variables.js";
import type { SendOptions } from "./inject.js";
import { messageFrom } from "./message.js";

export async function sendLive(file: string | undefined, options: SendOptions): Promise<void> {
  const environment = environmentOf(options);
  const { raw, draft } = await messageFrom(file, options);
  const author = raw && summaryOf(raw).from;
  const from = options.from ?? (author || environment.config.send_from);
  if (!from) {
    const hint = "Add --from with an address at a domain that is set up for sending, or set send_from in postern.toml.";
    throw new UsageError("Who is it from?", hint);
  }
  const wrong = [from, ...options.to].find((address) => !parseAddress(address));
  if (wrong !== undefined) throw new UsageError(`"${oneLine(wrong)}" is not one address, such as ada@example.com.`);

  const sender = await senderFor(environment, { onEvent: announceRetry });
  const result = await (raw ? sender.sendRaw({ from, to: options.to, raw }) : sender.send({ ...draft, from }));
  if (options.json) printJson(result);
  else report(result);
  if (result.bounced.length > 0 || result.suppressed.length > 0) process.exitCode = 1;
}

/** A project with no environments has nothing to choose between: a token in .env will do. */
function environmentOf(options: SendOptions): Environment {
  const project = loadProject(options);
  const hasChoice =
    Object.keys(project.environments).length > 0 || findVariable(project.root, undefined, "POSTERN_ENV");
  return selectEnvironment(project, { env: options.env, fallback: hasChoice ? undefined : "development" });
}

function announceRetry(event: SendEvent): void {
  if (event.type !== "retrying") return;
  progress(`${event.error.message} Trying again in ${Math.ceil(event.waitMs / 1000)} s.`);
}

function report({ messageId, ...recipients }: SendResult): void {
  for (const [outcome, addresses] of Object.entries(recipients)) {
    for (const address of addresses) print(`${outcome}  ${oneLine(address)}`);
  }
  if (messageId) print(`Message-ID: <${messageId}>`);
}
