// What local mode keeps of the mail that an app sends, as the console and the command see it.

import type { MessageQuery } from "../admin/records.js";
import type { Bytes } from "../lib/bytes.js";
import { PosternError } from "../lib/errors.js";

/** It is on the console's port, as the sending API is. */
export const SENT_MAIL_PATH = "/outbox";

export interface SentMessage {
  /** `to` has every recipient, blind copies too. */
  envelope: { from: string; to: string[] };
  raw: Bytes;
}

export interface SentRecord extends Pick<SentMessage, "envelope"> {
  id: string;
  /** ISO 8601, in UTC. */
  sentAt: string;
  via: "api" | "smtp";
  /** The address in the From header. */
  from: string;
  subject: string;
  messageId: string;
  /** The ids in In-Reply-To and References. */
  references: string[];
  size: number;
}

export type SentQuery = Pick<
  MessageQuery,
  "person" | "from" | "to" | "subject" | "messageId" | "search" | "words" | "since" | "until" | "limit" | "cursor"
>;

export interface SentPage {
  /** Newest first. */
  messages: SentRecord[];
  cursor: string | null;
}

/** An unknown message is an error with status 404. */
export interface Outbox {
  readonly count: number;
  keep(message: SentMessage, via: SentRecord["via"]): Promise<SentRecord>;
  list(query?: SentQuery): SentPage;
  show(id: string): SentRecord;
  raw(id: string): Promise<Bytes>;
  delete(id: string): Promise<void>;
}

/** One message of a conversation. The `id` of a received one is its delivery id, and the store may have dropped it. */
export interface Turn {
  direction: "received" | "sent";
  id: string;
  at: string;
}

export const noSuchMessage = (): PosternError =>
  new PosternError("validation", "The outbox has no such message.", { status: 404 });
