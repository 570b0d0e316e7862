// The admin API's vocabulary, shared by the Worker that serves it and the command that calls it.
import type { Verification } from "../auth/verify.js";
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
  "kept",
] as const;

export type Status = (typeof STATUSES)[number];

/** `held` waits for a person's approval. `unknown` may or may not have gone, and nothing sends it again. */
export const SENT_STATUSES = ["held", "sending", "sent", "failed", "unknown"] as const;

export type SentStatus = (typeof SENT_STATUSES)[number];

export const ATTEMPT_RESULTS = ["accepted", "rejected", "deferred", "failed"] as const;

/** The most messages that one request lists, replays or deletes. */
export const BATCH_SIZE = 500;

/** Whose failure an attempt was. */
export type Fault = "app" | "message" | "store" | "configuration" | "memory";

/** Times are ISO 8601, in UTC. Here and below, an older Worker may give none of the optional fields. */
export interface MessageRecord {
  id: string;
  direction?: "received";
  threadId?: string;
  status: Status;
  receivedAt: string;
  envelope: Envelope;
  /** The address in the From header. */
  from: string;
  /** The name beside it, or empty. */
  fromName?: string;
  subject: string;
  messageId: string | null;
  size: number;
  /** The `match` of the target that took it, or "default". */
  target: string;
  attemptCount: number;
  nextAttemptAt: string | null;
  /** Why it has this status, when that is not `delivered`, or what to know of a replay. */
  reason: string | null;
  /** The start of the app's last answer, when the status is not `delivered`. */
  answer?: string | null;
  /** Whether the bytes are kept, and so can be downloaded and replayed. */
  stored: boolean;
  /** Which copies of `copy_to` failed, and why. Left out when none did. */
  copyError?: string;
  /** The managed address that it belongs to. Left out when there is none. */
  address?: string;
  /** Set by `markDone`. It is only a mark for whoever reads the mail, and changes no status. */
  done?: boolean;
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
  /** What the Worker's own checks found on arrival. Left out unless a policy has `verify = true`. */
  verification?: Verification;
  /** The ledger's time when this was read, for a replay to name. */
  asOf?: string;
}

/** All that is given must hold. Text matches any part of its field, whatever its case and spacing. */
export interface MessageFilter {
  status?: Status;
  /** The result of the last attempt. */
  result?: AttemptRecord["result"];
  /** A record's whole `target`. */
  target?: string;
  /** A whole address, in the envelope, From, To, Cc or Reply-To. */
  person?: string;
  /** The envelope sender, or the address or name in From. */
  from?: string;
  /** A part of the envelope recipient. */
  to?: string;
  /** The whole envelope recipient, with its +tag. */
  recipient?: string;
  /** A managed address, for all of its mail. */
  address?: string;
  done?: boolean;
  subject?: string;
  /** The whole Message-ID. */
  messageId?: string;
  /** Any of those addresses, the name, the subject, the Message-ID, the delivery id, the reason or an app's answer. */
  search?: string;
  /**
   * Every word, in any order and in any of those fields, whatever its accents and quote marks. A phrase goes in double
   * quotes. An id counts only whole, or by its first 8 characters or more.
   */
  words?: string;
  /** This and `until` go by when it arrived. */
  since?: string;
  until?: string;
  /** This and `attemptedUntil` go by when its last attempt began. */
  attemptedSince?: string;
  attemptedUntil?: string;
}

/** Mail that bounced because its app was failing, and not because the app rejected it. */
export const BOUNCED_IN_OUTAGE = { status: "bounced", result: "failed" } as const satisfies MessageFilter;

export interface MessageQuery extends MessageFilter {
  limit?: number;
  cursor?: string;
}

export interface SentQuery extends Omit<MessageQuery, "status"> {
  /** Sent mail, in place of received mail. */
  sent: true;
  status?: SentStatus;
}

/** As the Worker takes it. A status of sent mail asks for sent mail. */
export type AnyQuery = Omit<MessageQuery, "status"> & { status?: Status | SentStatus; sent?: boolean };

export interface MessagePage<Item = MessageRecord> {
  /** Newest first. A search can give a short or empty page that still has a cursor. */
  messages: Item[];
  cursor: string | null;
  /** The ledger's time when this was read, for a replay to name. */
  asOf?: string;
  /** Set while records of version 0.1 are still being read from R2, if the filter may therefore miss some. */
  incomplete?: true;
}

export interface MatchCount extends Pick<MessagePage, "incomplete"> {
  count: number;
  /** Unless this is null, counting stopped here, and there are at least `count`. */
  cursor: string | null;
}

export type ReplayRequest = ({ ids: string[] } | { status: "parked" | "pending" }) & {
  /** From the page that was looked at. Mail replayed or delivered since is skipped, so a repeat does nothing. */
  asOf?: string;
};

export interface Remark {
  id: string;
  reason: string;
}

export interface ReplayResult {
  replayed: number;
  skipped: Remark[];
  /** Replays that were queued, but may have no effect. Left out when there are none. */
  warnings?: Remark[];
  /** A replay by status takes a batch at a time; repeat it with `?cursor=` until this is null. */
  cursor: string | null;
}

export interface DeleteResult {
  deleted: number;
  skipped: Remark[];
  /** Deleted mail that the app may still get, as an attempt was under way. */
  warnings: Remark[];
}

export interface MarkResult {
  marked: number;
  skipped: Remark[];
}

export interface FailingTarget {
  target: string;
  since: string;
  /** Without its query. Null when `lastAttempt` is, and while the Worker's configuration is wrong. */
  url?: string | null;
  /** Its latest failure. Null once that message is deleted. */
  lastAttempt?: AttemptRecord | null;
  /** Whether any mail waits for it. */
  hasPending?: boolean;
}

export interface Counts {
  statuses: Record<Status, number>;
  oldestPendingAt: string | null;
  /** The last 24 hours, oldest first: the mail received in each, by its status now. */
  hours: { start: string; statuses: Partial<Record<Status, number>> }[];
  /** Targets that are failing, and so get only a trial now and then. */
  down: FailingTarget[];
  /** How much sent mail is on record, if that was asked for. Left out when the Worker has none, and does not send. */
  sent?: number;
  /** Set when a target takes mail for managed addresses. */
  managed?: true;
  /** How much sent mail waits for approval. Left out when there is none. */
  held?: number;
  /** How many listeners each pull target has. Left out when there is no such target. */
  listeners?: Record<string, number>;
}
