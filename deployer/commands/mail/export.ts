import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type AdminClient, statusOf } from "../../../core/admin/client.js";
import type { MessageRecord, Remark } from "../../../core/admin/records.js";
import { describeError } from "../../../core/lib/errors.js";
import { plural } from "../../../core/lib/text.js";
import { print, printJson } from "../../lib/terminal.js";
import { refusal } from "../../plan/plan.js";
import { openStore } from "./open-store.js";
import { type ActionOptions, announce, byBytes, checkChoice, DRY_RUN, meter, remark, select } from "./selection.js";

const AT_ONCE = 6;

// The id comes from the Worker, and must not be able to name another folder.
const fileOf = (id: string): string => `${encodeURIComponent(id)}.eml`;

export async function exportMail(folder: string, ids: string[], options: ActionOptions): Promise<void> {
  checkChoice(ids, options, { mayBeAll: true });
  // Files of an earlier export would pass for part of this one, and might be handed to the wrong person.
  if (existsSync(folder) && (!statSync(folder).isDirectory() || readdirSync(folder).length > 0)) {
    throw refusal(`${folder} exists, and is not an empty folder.`, "Name a new folder, or an empty one.");
  }
  const store = await openStore(options);
  const { messages, incomplete } = await select(store, ids, options);
  const { stored, unstored } = byBytes(messages);
  announce(messages, "export");

  const skipped = [...unstored];
  if (!options.dryRun) {
    onDisk(folder, () => mkdirSync(folder, { recursive: true, mode: 0o700 }));
    skipped.push(...(await download(store, stored, folder)));
    const without = new Set(skipped.map(({ id }) => id));
    const index = messages.map((message) => ({
      ...message,
      file: without.has(message.id) ? null : fileOf(message.id),
    }));
    // The index comes last, so a folder that has one is whole.
    save(folder, "index.json", `${JSON.stringify({ messages: index, incomplete }, null, 2)}\n`);
  }
  const exported = options.dryRun ? 0 : messages.length - skipped.length;
  const matched = messages.map(({ id }) => id);
  if (options.json) printJson({ applied: !options.dryRun, matched, exported, skipped, incomplete });
  else print(options.dryRun ? DRY_RUN : `Wrote ${plural(exported, "message")} and index.json to ${folder}.`);
  remark("No file for", skipped);
}

/** Gives those that were deleted in the meantime. */
async function download(store: AdminClient, messages: MessageRecord[], folder: string): Promise<Remark[]> {
  const onProgress = meter("Exported", messages.length);
  const gone: Remark[] = [];
  for (let done = 0; done < messages.length; done += AT_ONCE) {
    onProgress(done);
    const downloads = messages.slice(done, done + AT_ONCE).map(async ({ id }) => {
      try {
        save(folder, fileOf(id), await store.raw(id));
      } catch (error) {
        if (statusOf(error) !== 404) throw error;
        gone.push({ id, reason: "Its bytes are no longer in the store." });
      }
    });
    await Promise.all(downloads);
  }
  return gone;
}

const save = (folder: string, name: string, content: string | Uint8Array): void =>
  onDisk(folder, () => writeFileSync(join(folder, name), content, { mode: 0o600 }));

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
