import type { DeliveryEvent, RecipientRecord } from "../../../../core/admin/sent.js";
import { HOUR } from "../../../../core/lib/time.js";
import { settingsOf } from "../../../settings.js";
import type { LedgerParts } from "../parts.js";
import { LEASED, type MessageRow, recipientsOf } from "../schema.js";
import { withEvent } from "./recipients.js";

/** How long an event that matches no record is kept, in case its record is yet to learn its Message-ID. */
const STRAY_MS = 24 * HOUR;
/** A complaint can come weeks after the message went. */
const SHORTEST_ALIAS_MS = 30 * 24 * HOUR;

export interface EventMatch {
  /** The record that the event is for. */
  id: string | undefined;
  /** It has none, but a sending is under way that may turn out to be its own. */
  isEarly: boolean;
}

/** Sets each recipient's status from Cloudflare's delivery events. */
export class DeliveryEvents {
  constructor(private readonly parts: LedgerParts) {}

  hear({ messageId, recipient: address, status, reason, at }: DeliveryEvent, now: number): EventMatch {
    const { db, messages, memos } = this.parts;
    const event = { address, status, reason, at, messageId };
    const row = this.sentAs(messageId, now);
    if (row) {
      messages.note(row, { recipients: JSON.stringify(withEvent(recipientsOf(row), event)) });
      return { id: row.id, isEarly: false };
    }
    const key = `stray/${messageId}`;
    memos.put(key, withEvent(memos.get<RecipientRecord[]>(key, now) ?? [], event), now + STRAY_MS);
    return { id: undefined, isEarly: db.first(`SELECT 1 FROM ${LEASED} AND status = 'sending' LIMIT 1`) !== undefined };
  }

  /** For a message that has just gone: applies the events that came first, and lets each of its ids find it. */
  catchUp(id: string, recipients: RecipientRecord[], now: number): RecipientRecord[] {
    const { memos, env } = this.parts;
    const messageIds = [...new Set(recipients.flatMap(({ messageId }) => messageId ?? []))];
    // The first is on the record, where an index finds it.
    for (const alias of messageIds.slice(1)) {
      memos.put(`alias/${alias}`, id, now + Math.max(settingsOf(env).retentionMs, SHORTEST_ALIAS_MS));
    }
    const strays = messageIds.flatMap((messageId) => memos.get<RecipientRecord[]>(`stray/${messageId}`, now) ?? []);
    for (const { messageId } of strays) memos.delete(`stray/${messageId}`);
    return strays.reduce(withEvent, recipients);
  }

  /** The newest sent message that went out under this Message-ID, to any of its recipients. */
  sentAs(messageId: string, now: number): MessageRow | undefined {
    const { db, messages, memos } = this.parts;
    const query =
      "SELECT * FROM messages INDEXED BY by_message_id WHERE message_id = ? AND recipients IS NOT NULL ORDER BY seq DESC LIMIT 1";
    return db.first<MessageRow>(query, messageId) ?? messages.get(memos.get<string>(`alias/${messageId}`, now) ?? "");
  }
}
