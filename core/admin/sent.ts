// Sent mail, what became of it, and the threads that it forms with received mail.
import type { MessageDetail, MessageRecord, SentStatus } from "./records.js";

/** A send token that starts with this shows a sender that it is calling a Worker, where a retry is safe. */
export const SEND_TOKEN_PREFIX = "ps_";

/** Cloudflare's words for what became of a message, for one recipient. */
export const EVENT_STATUSES = ["deferred", "delivered", "bounced", "failed", "rejected", "complained"] as const;

export interface RecipientRecord {
  address: string;
  /** `queued` until a delivery event says more. */
  status: "queued" | (typeof EVENT_STATUSES)[number];
  /** Usually the words of the recipient's server. */
  reason: string | null;
  /** Raw mail goes to one recipient at a time, and each copy gets a Message-ID of its own. */
  messageId?: string;
  /** The time of the event that gave the status. */
  at?: string;
}

/** `receivedAt` is when the Worker was given it, and `envelope.to` is its first recipient. */
export interface SentRecord extends Omit<MessageRecord, "direction" | "status"> {
  direction: "sent";
  status: SentStatus;
  /** Blind copies too. */
  recipients: RecipientRecord[];
  /** The ids in In-Reply-To and References. */
  references: string[];
  /** Set only in local mode, for mail that its outbox caught. */
  via?: "api" | "smtp";
}

export type SentDetail = SentRecord & Pick<MessageDetail, "attempts" | "asOf">;

export type AnyRecord = MessageRecord | SentRecord;

export const isSent = (record: AnyRecord): record is SentRecord => record.direction === "sent";

/** Those whom the envelope names, with blind copies. */
export const recipientsOf = (record: AnyRecord): string[] =>
  isSent(record) ? record.recipients.map(({ address }) => address) : [record.envelope.to];

export interface DeliveryEvent {
  /** The record of the message. Undefined if it has none, as when it was sent straight to Cloudflare. */
  id: string | undefined;
  /** Without angle brackets. */
  messageId: string;
  recipient: string;
  status: (typeof EVENT_STATUSES)[number];
  reason: string | null;
  /** When it happened. Events can come out of order. */
  at: string;
}

export interface Thread {
  /** When a message joins two threads, the older id stands. */
  id: string;
  /** Oldest first. */
  messages: AnyRecord[];
  /** Set if it has more than 500 messages, of which these are the newest. */
  incomplete?: true;
}

export interface ThreadSummary {
  id: string;
  /** That of its first message. */
  subject: string;
  messageCount: number;
  /** Whether all of its received mail is marked as done. */
  done: boolean;
  latest: AnyRecord;
}

export interface ThreadPage {
  /** By their latest message, newest first. A search can give a short or empty page that still has a cursor. */
  threads: ThreadSummary[];
  cursor: string | null;
}
