// Replay, export and delete first list their messages, and then act on exactly those. The command and the console share this.

import type { MessagePage, MessageQuery, MessageRecord, Remark } from "../../core/admin/records.js";
import type { AdminClient, OnProgress } from "../../core/client/client.js";

export type Selection = Omit<MessagePage, "cursor">;

/** Each message once, however many of the ids name it. */
export async function selectNamed(store: AdminClient, ids: string[]): Promise<Selection> {
  const found = new Map<string, MessageRecord>();
  let earliest: string | undefined;
  for (const id of ids) {
    const { attempts: _, asOf, ...message } = await store.show(id);
    found.set(message.id, message);
    earliest ??= asOf;
  }
  return { messages: [...found.values()], asOf: earliest };
}

/** Every match, unless the query has a limit. */
export const selectMatching = (store: AdminClient, query: MessageQuery, onProgress?: OnProgress): Promise<Selection> =>
  store.list({ ...query, limit: query.limit ?? Number.POSITIVE_INFINITY }, onProgress);

/** Tells mail that has its bytes from mail that is only a record. */
export const splitByStored = (messages: MessageRecord[]): { stored: MessageRecord[]; unstored: Remark[] } => ({
  stored: messages.filter(({ stored }) => stored),
  unstored: messages.filter(({ stored }) => !stored).map(({ id }) => ({ id, reason: "Its bytes were not stored." })),
});
