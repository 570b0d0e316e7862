import { oneLine } from "../../../core/lib/text.js";
import { bareAddress, isAddress } from "../../../core/mail/address.js";
import { summaryOf } from "../../../core/mail/summary.js";
import { compose } from "../../../core/send/compose.js";
import type { Receipt } from "../../../core/simulation/email-routing.js";
import { UsageError } from "../../lib/failure.js";
import { DEFAULT_SMTP_PORT } from "../../lib/ports.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { adviceOn } from "../../local/advice.js";
import { dataFlag, dataFolder, notRunning, type Running, runningIn } from "../../local/data-folder.js";
import { shortId } from "../../local/mail-line.js";
import { injectOverSmtp } from "../../local/smtp-client.js";
import { codeOf } from "../../local/smtp-reply.js";
import { loadProject, type Project } from "../../project/project.js";
import type { SharedOptions } from "../options.js";
import { DEFAULT_SENDER, type MessageFlags, messageFrom } from "./message.js";

export interface SendOptions extends SharedOptions, MessageFlags {
  smtpPort?: number;
}

/** Puts a message into local mode, once for each recipient, so that each has its own outcome. */
export async function inject(file: string | undefined, options: SendOptions): Promise<void> {
  if (options.env) progress("Warning: --env counts only with --live. This message goes to local mode.");
  const recipients = options.to.map((typed) => envelopeAddress(typed, "--to"));
  const message = await messageFrom(file, options);
  const raw = message.raw ?? compose(message.draft);
  const from = senderOf(raw, options.from);
  const project = loadProject(options);
  const {
    smtpPort = options.smtpPort ?? DEFAULT_SMTP_PORT,
    admin,
    apps = [],
    managed = [],
  } = localModeFor(project, options) ?? {};

  const receipts: Receipt[] = [];
  for (const to of recipients) receipts.push(await injectOverSmtp(smtpPort, { from, to }, raw));
  if (options.json) printJson({ receipts });
  else for (const receipt of receipts) print(describe(receipt));
  if (receipts.some((receipt) => codeOf(receipt) !== 250)) process.exitCode = 1;

  if (!admin) return;
  const adviser = { admin, apps, managed, flag: dataFlag(project, options.data) };
  const advice = await Promise.all(receipts.map((receipt) => adviceOn(receipt, adviser)));
  for (const line of new Set(advice.flat())) progress(line);
}

/** Undefined when the mail is for a port that this project's local mode does not have, such as the demo's. */
function localModeFor(project: Project, options: SendOptions): Running | undefined {
  const folder = dataFolder(project, options.data);
  const running = runningIn(folder);
  if (options.smtpPort !== undefined) return running?.smtpPort === options.smtpPort ? running : undefined;
  // The usual port could be another project's.
  if (options.data !== undefined && !running?.smtpPort) throw notRunning(folder);
  return running;
}

function envelopeAddress(typed: string, flag: string): string {
  const address = bareAddress(typed);
  if (isAddress(address)) return address;
  throw new UsageError(`${flag} must be one address, such as ada@example.com, and not "${oneLine(typed)}".`);
}

/** An empty --from is the null sender, which bounces have. */
function senderOf(raw: Uint8Array, typed: string | undefined): string {
  if (typed !== undefined) return bareAddress(typed) && envelopeAddress(typed, "--from");
  const { from } = summaryOf(raw);
  return isAddress(from) ? from : DEFAULT_SENDER;
}

function describe({ outcome, id, recipient, reason }: Receipt): string {
  const why = outcome === "duplicate" ? "The store already has this message, so the app was not called." : reason;
  return [outcome, id && shortId(id), recipient, why].filter(Boolean).join("  ");
}
