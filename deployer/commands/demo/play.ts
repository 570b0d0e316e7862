import type { AdminClient } from "../../../core/client/client.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import { bareAddress } from "../../../core/mail/address.js";
import { compose } from "../../../core/send/compose.js";
import type { Receipt } from "../../../core/simulation/email-routing.js";
import type { LocalHelpdesk } from "../../../examples/helpdesk/local/start.js";
import { print } from "../../lib/terminal.js";
import type { LocalMode } from "../../local/local-mode.js";
import { injectOverSmtp } from "../../local/smtp-client.js";
import { codeOf } from "../../local/smtp-reply.js";
import type { Scene, State } from "./scenes.js";

export interface Stage {
  local: LocalMode;
  admin: AdminClient;
  helpdesk: LocalHelpdesk;
  /** The lines that the app has logged, and nobody has shown yet. */
  log: string[];
}

async function stateOf({ helpdesk: { tickets }, admin }: Stage): Promise<State> {
  const sent = (await admin.list({ sent: true })).messages.reverse();
  return { tickets, outbox: await Promise.all(sent.map(({ id }) => admin.read(id))) };
}

/** Sends a scene's message over SMTP, shows what came of it, and tells whether that was intended. */
export async function play(scene: Scene, stage: Stage): Promise<boolean> {
  const { local, log } = stage;
  const { recipient, draft } = scene.write(await stateOf(stage));
  const from = bareAddress(draft.from);
  const receipt = await injectOverSmtp(local.smtpPort, { from, to: recipient }, compose(draft));
  const passed = scene.wentAsIntended(receipt, await stateOf(stage));
  const remark = passed ? scene.remark : `Expected ${scene.intended}.`;
  show(`${passed ? "✓" : "✗"} ${scene.title}`, from, receipt, log.splice(0).concat(remark ?? []));
  return passed;
}

export function show(title: string, from: string | undefined, receipt: Receipt, details: string[]): void {
  const { recipient, outcome, reason } = receipt;
  // Tokens of the same second differ only towards their end.
  const shortened = recipient.replace(/\+[^@]{12,}([^@]{6})@/, "+…$1@");
  print(`${title.padEnd(17)}${oneLine(`${from || "<>"} → ${shortened}`)}`);
  const reply = `${codeOf(receipt)} ${outcome}`.padEnd(15);
  const lines = [...(reason ? [`"${reason}"`] : []), ...details].map((line) => truncate(oneLine(line), 120));
  print(`  ${reply}${lines.join(`\n${" ".repeat(17)}`)}`.trimEnd());
  print();
}
