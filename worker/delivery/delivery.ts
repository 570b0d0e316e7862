import type { LogEntry } from "../../core/admin/log-entry.js";
import type { Verification } from "../../core/auth/verify.js";
import type { Envelope } from "../../core/mail/address.js";
import type { MessageBuffer } from "../../core/protocol/message-buffer.js";
import type { Attempt, Outcome } from "./attempt.js";

/** A message on its way to an app. It is the same on every attempt, apart from its links. */
export interface Delivery {
  envelope: Envelope;
  message: MessageBuffer;
  /** When the message arrived, in milliseconds since 1970. */
  receivedAt: number;
  /** Changes how much memory is set aside for it, and for a brief `peak`. Rejects if no room comes. */
  reserve(bytes: number, peak?: number): Promise<void>;
  /** The delivery id, worked out only when asked for, since that hashes the whole message. */
  id(): Promise<string>;
  /** Set when delivered mail is replayed, so that the app does not take it for a duplicate. */
  replayNonce?: string | undefined;
  /** Set when the message is in the store. */
  links?: Links | undefined;
  /** Set on arrival, when the policy had the signatures checked. */
  verification?: Verification | undefined;
}

/** Signed URLs that expire. */
export interface Links {
  message(): Promise<string>;
  /** By its index in `Mail.attachments`. */
  attachment(index: number): Promise<string>;
}

/** How handling a delivery ended. */
export interface Result extends Pick<LogEntry, "id" | "storeError" | "copyError" | "test"> {
  outcome: Outcome | { status: "duplicate"; reason?: undefined };
  attempt?: Attempt | undefined;
  /** Set once the message has been read, since `rawSize` can be wrong. */
  size?: number;
}
