// The admin API's vocabulary, shared by the Worker that serves it and the command that calls it.
import type { Envelope } from "../mail/address.js";

export const STATUSES = [
  "receiving",
  "pending",
  "delivered",
  "bounced",
  "deferred",
  "parked",
  "refused",
  "forwarded",
  "dropped",
] as const;

export type Status = (typeof STATUSES)[number];

export const ATTEMPT_RESULTS = ["accepted", "rejected", "deferred", "failed"] as const;

/** Whose failure an attempt was. */
export type Fault = "app" | "message" | "store" | "configuration" | "memory";

/** Times are ISO 8601, in UTC. */
export interface MessageRecord {
  id: string;
  status: Status;
  receivedAt: string;
  envelope: Envelope;
  /** The address in the From header. */
  from: string;
  subject: string;
  messageId: string | null;
  size: number;
  /** The `match` of the target that took it, or "default". */
  target: string;
  attemptCount: number;
  nextAttemptAt: string | null;
  /** Why it has this status, when that is not `delivered`, or what to know of a replay. */
  reason: string | null;
  /** Whether the bytes are kept, and so can be downloaded and replayed. */
  stored: boolean;
}

export interface AttemptRecord {
  at: string;
  trigger: "smtp" | "retry" | "replay";
  result: (typeof ATTEMPT_RESULTS)[number];
  /** Null when the app accepted or rejected the message or is still at work on it, and for attempts made before version 0.2. */
  fault: Fault | null;
  /** The HTTP status, or null when the app did not answer. */
  status: number | null;
  durationMs: number;
  /** The start of the app's answer, or why there was none. */
  answer: string;
}

export interface MessageDetail extends MessageRecord {
  /** Oldest first. */
  attempts: AttemptRecord[];
}

/** All that is given must hold. Text matches any part of its field, in any case. */
export interface MessageQuery {
  status?: Status;
  /** The envelope sender or the From address. */
  from?: string;
  to?: string;
  subject?: string;
  /** The whole Message-ID. */
  messageId?: string;
  /** Any of the above, or a delivery id. */
  search?: string;
  since?: string;
  until?: string;
  limit?: number;
  cursor?: string;
}

export interface MessagePage {
  /** Newest first. A search can give a short or empty page that still has a cursor. */
  messages: MessageRecord[];
  cursor: string | null;
}

export type ReplayRequest = { ids: string[] } | { status: "parked" | "pending" };

export interface ReplayResult {
  replayed: number;
  skipped: { id: string; reason: string }[];
  /** Replays that were queued, but may have no effect. Left out when there are none. */
  warnings?: { id: string; reason: string }[];
  /** A replay by status takes a batch at a time; repeat it with `?cursor=` until this is null. */
  cursor: string | null;
}

export interface Counts {
  statuses: Record<Status, number>;
  oldestPendingAt: string | null;
  /** The last 24 hours, oldest first: the mail received in each, by its status now. */
  hours: { start: string; statuses: Partial<Record<Status, number>> }[];
  /** Targets that are failing, and so are only probed. */
  down: { target: string; since: string }[];
}
