import { type AnyRecord, isSent } from "../../../core/admin/sent.js";
import { unlessGone } from "../../../core/client/api.js";
import type { AdminClient } from "../../../core/client/client.js";

/** One message of a conversation. Mail that came to several of the app's addresses has a record for each. */
export type Turn = [AnyRecord, ...AnyRecord[]];

/** The thread that a message is part of, oldest first. A Worker before version 0.3 knows none. */
export async function threadOf(message: AnyRecord, admin: AdminClient): Promise<AnyRecord[]> {
  const thread = message.threadId ? await admin.thread(message.id).catch(unlessGone) : undefined;
  return thread?.messages ?? [message];
}

/** A device may give all its mail one Message-ID, so that alone does not make a copy. */
const isCopy = (record: AnyRecord, turn: Turn): boolean =>
  record.messageId !== null &&
  turn.every(
    (other) =>
      !isSent(record) &&
      !isSent(other) &&
      other.messageId === record.messageId &&
      other.from === record.from &&
      other.subject === record.subject &&
      other.envelope.to !== record.envelope.to,
  );

export function turnsOf(thread: AnyRecord[]): Turn[] {
  const turns: Turn[] = [];
  for (const record of thread) {
    const turn = turns.findLast((each) => isCopy(record, each));
    if (turn) turn.push(record);
    else turns.push([record]);
  }
  return turns;
}
