import type { TestReport } from "../protocol/test-message.js";
import type { AttemptRecord, SentStatus, Status } from "./records.js";
import type { DeliveryEvent } from "./sent.js";

/** The line of JSON that the Worker logs for each message, and for each later attempt. Local mode shows it too. */
export interface LogEntry {
  event: "mail";
  trigger: AttemptRecord["trigger"];
  outcome: Exclude<Status, "receiving"> | "duplicate";
  /** The app's HTTP status, or null if it gave none. */
  status: number | null;
  size: number;
  durationMs: number;
  recipient: string;
  target?: string | undefined;
  /** The delivery id, with the store. */
  id?: string | undefined;
  /** In the Worker's own words: never the app's, which may quote the mail. */
  reason?: string | undefined;
  /** What went wrong with the store, if anything did. */
  storeError?: string | undefined;
  /** Which copies of `copy_to` failed, and why. */
  copyError?: string | undefined;
  /** Set for a test message of `postern doctor --send`. */
  test?: TestReport | undefined;
}

/** The line for each message that the Worker was asked to send. */
export interface SentEntry {
  event: "sent";
  outcome: SentStatus;
  id: string;
  from: string;
  recipients: string[];
  messageId: string | undefined;
  reason: string | undefined;
}

/** The line for each delivery event. */
export type DeliveryEntry = { event: "delivery" } & DeliveryEvent;

/** A failure that no message's own line accounts for. */
export interface ErrorEntry {
  event: "error";
  during: string;
  reason: string;
  recipient?: string | undefined;
}
