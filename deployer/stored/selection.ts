// Replay, export and delete first list their messages, and then act on exactly those. The command and the console share this.

import type { MessagePage, MessageQuery, MessageRecord, Remark } from "../../core/admin/records.js";
import type { AnyRecord } from "../../core/admin/sent.js";
import { statusOf } from "../../core/client/api.js";
import type { AdminClient, OnProgress } from "../../core/client/client.js";

export type Selection<Item = MessageRecord> = Omit<MessagePage<Item>, "cursor">;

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

/** As `selectMatching`, with the sent mail that matches too. A person's mail is both. */
export async function selectWithSent(
  store: AdminClient,
  query: MessageQuery,
  onProgress?: OnProgress,
): Promise<Selection<AnyRecord>> {
  const received = await selectMatching(store, query, onProgress);
  const { status, limit = Number.POSITIVE_INFINITY, ...others } = query;
  if (status) return received;
  const sent = await store.list({ ...others, limit, sent: true }).catch((error) => {
    // The filter has just been taken, so this is a Worker before version 0.3, which sends nothing.
    if (statusOf(error) === 400) return { messages: [] };
    throw error;
  });
  const messages = [...received.messages, ...sent.messages].sort(
    (one, other) => Date.parse(other.receivedAt) - Date.parse(one.receivedAt),
  );
  return { ...received, messages: messages.slice(0, limit) };
}

/** Tells mail that has its bytes from mail that is only a record. */
export const splitByStored = <Item extends AnyRecord>(messages: Item[]): { stored: Item[]; unstored: Remark[] } => ({
  stored: messages.filter(({ stored }) => stored),
  unstored: messages.filter(({ stored }) => !stored).map(({ id }) => ({ id, reason: "Its bytes were not stored." })),
});
