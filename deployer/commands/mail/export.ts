import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describeError } from "../../../core/lib/errors.js";
import { plural } from "../../../core/lib/text.js";
import { print, printJson } from "../../lib/terminal.js";
import { DRY_RUN } from "../../plan/carry-out.js";
import { refusal } from "../../plan/plan.js";
import { exportSelection } from "../../stored/export.js";
import { splitByStored } from "../../stored/selection.js";
import { openStore } from "./open-store.js";
import { type ActionOptions, announce, announceSent, checkChoice, meter, remark, select } from "./selection.js";

export async function exportMail(folder: string, ids: string[], options: ActionOptions): Promise<void> {
  checkChoice(ids, options, { mayBeAll: true });
  // Files of an earlier export would pass for part of this one, and might be handed to the wrong person.
  if (existsSync(folder) && (!statSync(folder).isDirectory() || readdirSync(folder).length > 0)) {
    throw refusal(`${folder} exists, and is not an empty folder.`, "Name a new folder, or an empty one.");
  }
  const store = await openStore(options);
  const selection = await select(store, ids, options);
  const { messages, incomplete } = selection;
  announce(messages, "export");
  announceSent(messages, options);

  if (!options.dryRun) onDisk(folder, () => mkdirSync(folder, { recursive: true, mode: 0o700 }));
  const save = (name: string, content: Uint8Array): void =>
    onDisk(folder, () => writeFileSync(join(folder, name), content, { mode: 0o600 }));
  const { stored, unstored } = splitByStored(messages);
  const skipped = options.dryRun
    ? unstored
    : await exportSelection(store, selection, save, meter("Exported", stored.length));
  const exported = options.dryRun ? 0 : messages.length - skipped.length;
  const matched = messages.map(({ id }) => id);
  if (options.json) printJson({ applied: !options.dryRun, matched, exported, skipped, incomplete });
  else print(options.dryRun ? DRY_RUN : `Wrote ${plural(exported, "message")} and index.json to ${folder}.`);
  remark("No file for", skipped);
}

function onDisk(folder: string, write: () => unknown): void {
  try {
    write();
  } catch (error) {
    throw refusal(
      `${folder} cannot be written to: ${describeError(error)}`,
      "Name a folder that you may write to, on a disk with room.",
    );
  }
}
