import type { Remark } from "../../core/admin/records.js";
import type { AnyRecord } from "../../core/admin/sent.js";
import { unlessGone } from "../../core/client/api.js";
import type { AdminClient, OnProgress } from "../../core/client/client.js";
import { type Bytes, utf8 } from "../../core/lib/bytes.js";
import { type Selection, splitByStored } from "./selection.js";

const AT_ONCE = 6;

// The id comes from the Worker, and must not be able to name another folder.
const fileOf = (id: string): string => `${encodeURIComponent(id)}.eml`;

/** Hands `save` each message's bytes and then the index, one at a time. Gives the messages that have no file. */
export async function exportSelection(
  store: AdminClient,
  { messages, incomplete }: Selection<AnyRecord>,
  save: (name: string, content: Bytes) => unknown,
  onProgress?: OnProgress,
): Promise<Remark[]> {
  const { stored, unstored: skipped } = splitByStored(messages);
  for (let done = 0; done < stored.length; done += AT_ONCE) {
    onProgress?.(done);
    const downloads = stored
      .slice(done, done + AT_ONCE)
      .map(async ({ id }) => ({ id, raw: await store.raw(id).catch(unlessGone) }));
    for (const { id, raw } of await Promise.all(downloads)) {
      if (raw) await save(fileOf(id), raw);
      else skipped.push({ id, reason: "Its bytes are no longer in the store." });
    }
  }
  const without = new Set(skipped.map(({ id }) => id));
  const index = messages.map((message) => ({ ...message, file: without.has(message.id) ? null : fileOf(message.id) }));
  // The index comes last, so an export that has one is whole.
  await save("index.json", utf8(`${JSON.stringify({ messages: index, incomplete }, null, 2)}\n`));
  return skipped;
}
