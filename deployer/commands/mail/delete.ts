import type { AnyRecord } from "../../../core/admin/sent.js";
import { oneLine, plural } from "../../../core/lib/text.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { confirm, DRY_RUN } from "../../plan/carry-out.js";
import type { Change } from "../../plan/plan.js";
import { openStore } from "./open-store.js";
import { type ActionOptions, announce, announceSent, checkChoice, meter, remark, select } from "./selection.js";
import { recipientList } from "./views.js";

const RISK = "Deleted mail cannot be brought back.";

export async function deleteMail(named: string[], options: ActionOptions): Promise<void> {
  checkChoice(named, options);
  const store = await openStore(options);
  const { messages, incomplete } = await select(store, named, options);
  announce(messages, "delete");
  const notes = announceSent(messages, options);

  const ids = options.dryRun ? [] : messages.map(({ id }) => id);
  if (ids.length > 0) await confirm(RISK, options);
  const result = await store.deleteAll(ids, meter("Deleted", ids.length));
  const changes = messages.map(changeOf);
  if (options.json) printJson({ applied: !options.dryRun, changes, notes, ...result, incomplete });
  else print(options.dryRun ? DRY_RUN : `Deleted ${plural(result.deleted, "message")}.`);
  remark("Skipped", result.skipped);
  remark("Warning about", result.warnings);

  const mayHaveMissed = incomplete && options.person;
  if (mayHaveMissed) progress("The store may hold more of this person's mail. Run this again until it exits with 0.");
  if (mayHaveMissed || result.skipped.length > 0) process.exitCode = 1;
}

/** As every command that changes something describes it in JSON. */
const changeOf = (message: AnyRecord): Omit<Change, "apply"> => ({
  action: "remove",
  subject: `${message.status} message ${message.id}`,
  details: [oneLine(`${message.envelope.from || "<>"} → ${recipientList(message)}: ${message.subject}`)],
  risk: RISK,
});
