// Local mode's outbox: it catches what an app sends, and shows the ledger's sent mail in a shape of its own.

import type { MessageQuery } from "../admin/records.js";
import type { SentRecord } from "../admin/sent.js";
import type { Bytes } from "../lib/bytes.js";

/** It is on the console's port, as the sending API is. */
export const SENT_MAIL_PATH = "/outbox";

export interface SentMessage {
  /** `to` has every recipient, blind copies too. */
  envelope: { from: string; to: string[] };
  raw: Bytes;
}

export interface Caught extends Pick<SentMessage, "envelope"> {
  via: "api" | "smtp";
}

/** Records a message as sent, and gives its id. */
export type Keep = (message: SentMessage, via: Caught["via"]) => Promise<string>;

export interface OutboxRecord extends Caught {
  id: string;
  /** ISO 8601, in UTC. */
  sentAt: string;
  /** The address in the From header. */
  from: string;
  subject: string;
  messageId: string;
  /** The ids in In-Reply-To and References. */
  references: string[];
  size: number;
}

export const OUTBOX_FILTERS = [
  "person",
  "from",
  "to",
  "subject",
  "messageId",
  "search",
  "words",
  "since",
  "until",
  "cursor",
] as const;

export type OutboxQuery = Pick<MessageQuery, (typeof OUTBOX_FILTERS)[number] | "limit">;

export interface OutboxPage {
  /** Newest first. */
  messages: OutboxRecord[];
  cursor: string | null;
}

export function outboxRecord(record: SentRecord): OutboxRecord {
  const { id, receivedAt: sentAt, via = "api", from, subject, references, size } = record;
  const envelope = { from: record.envelope.from, to: record.recipients.map(({ address }) => address) };
  return { id, sentAt, via, envelope, from, subject, messageId: record.messageId ?? "", references, size };
}

/** A message in the files of version 0.2. `ids` are its Message-ID and those that it refers to. */
export interface CarriedTurn {
  id: string;
  ids: string[];
  sent?: OutboxRecord;
}
