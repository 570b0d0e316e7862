// What each event does to a delivery's record, and what follows from it. Pure. phases.ts says when each applies.
import type { AttemptRecord } from "../../../core/admin/records.js";
import { backoffMs, HOUR } from "../../../core/lib/time.js";
import { LONGEST_HOLD_MS } from "../../../core/protocol/pull.js";
import { type Attempt, type AttemptResult, NOT_KEPT, type Outcome } from "../../delivery/attempt.js";
import { MEMORY_RETRY_MS } from "../../delivery/memory.js";
import { LISTENER_GONE, STILL_AT_WORK } from "../../delivery/pulled.js";
import { DELETING_RETRY_MS, LATE_WRITE_MS, RETRYING, RUNNING_WAIT_MS, TRIALS } from "../timing.js";
import { type Arrival, isSent, type MessageRow } from "./schema.js";

/** What must be done besides writing the row. */
export type Effect =
  | { kind: "attempt"; number: number; trigger: AttemptRecord["trigger"]; attempt: Attempt }
  /** The row no longer names these bytes, which are to be deleted at this time. */
  | { kind: "trash"; key: string; at: number }
  | { kind: "alert"; about: "parked" | "store" | "configuration" | "held" }
  /** The record goes, but must still count towards its sender's limit. */
  | { kind: "keepCount" };

export interface Change {
  /** Null when the record is to go. */
  row: MessageRow | null;
  effects: Effect[];
}

/** A lease reserves a delivery for one attempt. If that never reports, the lease runs out and the ledger takes over. */
export interface Lease {
  lease: string;
  leaseMs: number;
  /** How long the bytes must stay, for the sake of links that the attempt hands out. */
  keepMs: number;
}

export interface Settlement {
  attempt: Attempt;
  outcome: Outcome;
  /** False if the bytes could not be written. */
  stored: boolean;
}

/** How long a delivery may be retried before it is parked. */
interface Deadline {
  retryMs: number;
}

export interface RetryTerms extends Deadline {
  /** A random number from 0 to 1. */
  jitter: number;
  /** When its target is next tried, if that is down. */
  trialAt: number | undefined;
}

/** With a nonce, if its app may have had the same message for the address's earlier owner. */
export type OwnedArrival = Arrival & Pick<MessageRow, "owner"> & Partial<Pick<MessageRow, "replay_nonce">>;

interface Events {
  arrived: Lease & { arrival: OwnedArrival; objectKey: string; spools: boolean };
  /** A target or a policy dealt with it, and no app was called. */
  decidedAtEdge: { arrival: OwnedArrival; outcome: Outcome };
  /** Its target has no app. `stored` is false if the bytes could not be written. */
  kept: { stored: boolean; target: string };
  postBegan: Lease;
  pullBegan: Lease & { listener: string };
  leaseExtended: { listener: string; leaseMs: number };
  attemptEnded: Settlement & RetryTerms & { isMessageToBlame: boolean };
  /** The sender cannot be kept waiting for a listener's verdict any longer. */
  senderLeft: Deadline;
  listenerLeft: RetryTerms;
  leaseRanOut: RetryTerms & { stored: boolean };
  /** A retry found no room for the message in the Worker's memory. */
  memoryRanOut: object;
  targetRecovered: object;
  retryAsked: object;
  replayAsked: Deadline & { nonce: string };
  /** The configuration has changed. `hasMoved` if its mail now goes somewhere else. */
  rerouted: Deadline & { target: string; hasMoved: boolean };
  /** Its address no longer leads to an app. */
  unrouted: object;
  /** `canBePosted` unless its target is pulled or is known to be down. */
  retriesRanOut: { canBePosted: boolean };
  expired: { bytesAreGone: boolean };
  deleted: object;
}

export type EventOf<Kind extends keyof Events> = { kind: Kind } & Events[Kind];
export type EventForDelivery = { [Kind in keyof Events]: EventOf<Kind> }[keyof Events];

type Steps = { [Kind in keyof Events]: (row: MessageRow, event: Events[Kind], now: number) => Change | undefined };

const CUT_SHORT = "The attempt was cut short, so the app may or may not have the message.";

/** The first may have been another message's doing. The rest happen while it is the only one that its listener has. */
const MOST_CRASHES = 4;
const KEEPS_CRASHING = `Its listener went away ${MOST_CRASHES} times while working on it, so the message may be what ends the process.`;

export const STEPS: Steps = {
  arrived(row, { arrival, objectKey, spools, ...lease }, now) {
    if (row.lease && (row.due_at ?? 0) > now) return undefined;
    const fresh = { status: "receiving", reason: null, failures: 0, finished_at: null } as const;
    const bytes = { object_key: objectKey, keep_until: 0, spools: Number(spools) };
    return to(leased({ ...row, ...AT_REST, ...arrival, ...fresh, ...bytes }, lease, now), ...trashed(row, now));
  },

  decidedAtEdge: (row, { arrival, outcome }, now) =>
    conclude({ ...row, ...arrival, object_key: null }, outcome, now, trashed(row, now)),

  kept(row, { stored, target }, now) {
    if (stored) return conclude({ ...row, target }, { status: "kept" }, now);
    return conclude({ ...row, object_key: null }, NOT_KEPT, now, [
      ...trashed(row, now),
      { kind: "alert", about: "store" },
    ]);
  },

  postBegan: (row, lease, now) => to(leased(row, lease, now)),

  pullBegan: (row, { listener, ...lease }, now) => to({ ...leased(row, lease, now), listener, leased_at: now }),

  // The lease also passes to this listener, which may be the same process on a new connection.
  leaseExtended: (row, { listener, leaseMs }, now) =>
    now - (row.leased_at ?? 0) > LONGEST_HOLD_MS ? undefined : to({ ...row, listener, due_at: now + leaseMs }),

  attemptEnded(before, { attempt, outcome, stored, isMessageToBlame, ...terms }, now) {
    const { fault, isRunning, retryAfterMs } = attempt;
    const [counted, recorded] = withAttempt(before, attempt);
    const row = {
      ...counted,
      crashes: 0,
      ...(fault === "app" && { failed_at: now }),
      ...(!stored && { object_key: null }),
    };
    const effects = [recorded, ...(stored ? [] : trashed(before, now))];
    if (!stored || fault === "store") effects.push({ kind: "alert", about: "store" });
    if (fault === "configuration") effects.push({ kind: "alert", about: "configuration" });
    if (outcome.status !== "pending") return conclude(row, outcome, now, effects);
    return retry(row, outcome.reason, { ...terms, isRunning, retryAfterMs, isMessageToBlame }, now, effects);
  },

  senderLeft(row, { retryMs }, now) {
    const taken = { status: "pending", park_at: now + retryMs } as const;
    if (!row.listener)
      return to({ ...row, ...AT_REST, ...taken, due_at: now, reason: "It is waiting for a listener." });
    const [counted, recorded] = withAttempt(row, pullAttempt(STILL_AT_WORK, row, now));
    return to({ ...counted, ...taken, reason: STILL_AT_WORK.answer }, recorded);
  },

  listenerLeft(row, terms, now) {
    const [counted, recorded] = withAttempt(row, pullAttempt(LISTENER_GONE, row, now));
    return afterCrash(counted, terms, now, [recorded]);
  },

  leaseRanOut(row, { stored, ...terms }, now) {
    if (row.listener) return afterCrash(row, terms, now);
    if (row.status === "pending" || (stored && row.spools)) return retry(row, CUT_SHORT, terms, now);
    const outcome = { status: "deferred", reason: CUT_SHORT } as const;
    return stored
      ? conclude(row, outcome, now)
      : conclude({ ...row, object_key: null }, outcome, now, trashed(row, now));
  },

  memoryRanOut: (row, _, now) => to({ ...row, lease: null, due_at: now + MEMORY_RETRY_MS }),

  targetRecovered: (row, _, now) => to(dueBy(row, now)),

  retryAsked: (row, _, now) => to(dueBy(row, now)),

  replayAsked(row, { nonce, retryMs }, now) {
    if (!row.object_key) return undefined;
    // Only delivered mail needs a nonce to get past the app's check for duplicates. For any other, that check still
    // guards against an attempt that worked without our knowing.
    const replay = { replaying: 1, replayed_at: now, ...(row.status === "delivered" && { replay_nonce: nonce }) };
    const queued = { status: "pending", reason: null, finished_at: null, failures: 0, crashes: 0, due_at: 0 } as const;
    return to({ ...row, ...AT_REST, ...queued, ...replay, park_at: now + retryMs });
  },

  // A message that is in an attempt also gets its new target: if that attempt fails, the retry must go there.
  rerouted(row, { target, hasMoved, retryMs }, now) {
    if (row.status !== "pending") return to({ ...row, target });
    // What happened at the old place says nothing of the new one, so its time for retries starts again.
    const park_at = hasMoved || row.park_at === null ? now + retryMs : row.park_at;
    return to({ ...(hasMoved && !row.lease ? { ...dueBy(row, now), held: 0 } : row), target, park_at });
  },

  unrouted: (row, _, now) => conclude(row, { status: "parked", reason: "Its address no longer leads to an app." }, now),

  retriesRanOut: (row, { canBePosted }, now) =>
    canBePosted && (row.due_at ?? 0) <= now ? to({ ...row, park_at: null }) : parkAtDeadline(row, row.reason, now),

  expired: (row, { bytesAreGone }, now) =>
    to(null, ...countKept(row, now), ...(bytesAreGone ? [] : trashed(row, now + DELETING_RETRY_MS))),

  // An operator's wish counts for more than a link that still names the bytes.
  deleted: (row, _, now) => to(null, ...countKept(row, now), ...trashed({ ...row, keep_until: 0 }, now)),
};

export const to = (row: MessageRow | null, ...effects: Effect[]): Change => ({ row, effects });

/** The columns of a delivery that is neither in an attempt nor waiting for one. */
export const AT_REST = { lease: null, listener: null, due_at: null, park_at: null, held: 0, replaying: 0 };

const leased = (row: MessageRow, { lease, leaseMs, keepMs }: Lease, now: number): MessageRow => ({
  ...row,
  lease,
  due_at: now + leaseMs,
  keep_until: Math.max(row.keep_until, keepMs && now + keepMs),
});

const dueBy = (row: MessageRow, time: number): MessageRow => ({ ...row, due_at: Math.min(row.due_at ?? time, time) });

const isBeingWritten = (row: MessageRow): boolean => row.status === "receiving" || (isSent(row) && row.lease !== null);

/** Bytes that may yet be written would be left behind if they were deleted too soon. */
export function trashed(row: MessageRow, time: number): Effect[] {
  const { object_key: key, keep_until } = row;
  const at = Math.max(keep_until, isBeingWritten(row) ? time + LATE_WRITE_MS : time);
  return key ? [{ kind: "trash", key, at }] : [];
}

/** Whether it got past the edge, whatever became of it then. */
export const gotPastEdge = ({ attempt_count, status }: Pick<MessageRow, "attempt_count" | "status">): boolean =>
  attempt_count > 0 || !["refused", "dropped", "deferred"].includes(status);

const countKept = (row: MessageRow, now: number): Effect[] =>
  row.counted_as && row.received_at > now - HOUR && gotPastEdge(row) ? [{ kind: "keepCount" }] : [];

export function triggerOf({ status, replaying }: MessageRow): AttemptRecord["trigger"] {
  if (status === "receiving") return "smtp";
  return replaying ? "replay" : "retry";
}

export const isLastTry = (row: MessageRow): boolean => triggerOf(row) === "retry" && row.park_at === null;

/** A listener's attempt lasts from when it was lent the message. */
export function pullAttempt(result: AttemptResult, { leased_at }: MessageRow, now: number): Attempt {
  const startedAt = leased_at ?? now;
  return { ...result, startedAt, durationMs: now - startedAt };
}

function withAttempt(row: MessageRow, attempt: Attempt): [MessageRow, Effect] {
  const number = row.attempt_count + 1;
  return [
    { ...row, attempt_count: number },
    { kind: "attempt", number, trigger: triggerOf(row), attempt },
  ];
}

/** Nothing more will be tried. Parked mail is not finished, and so never expires. */
function conclude(row: MessageRow, { status, reason }: Outcome, now: number, effects: Effect[] = []): Change {
  const next = { ...row, ...AT_REST, status, reason: reason ?? null, finished_at: status === "parked" ? null : now };
  return status === "parked" ? to(next, ...effects, { kind: "alert", about: "parked" }) : to(next, ...effects);
}

const parkAtDeadline = (
  row: MessageRow,
  lastReason: string | null | undefined,
  now: number,
  effects?: Effect[],
): Change => conclude(row, { status: "parked", reason: `Retries ran out. ${lastReason ?? ""}`.trim() }, now, effects);

function afterCrash(before: MessageRow, terms: RetryTerms, now: number, effects: Effect[] = []): Change {
  const row = { ...before, crashes: before.crashes + 1 };
  if (row.crashes < MOST_CRASHES) return retry(row, CUT_SHORT, terms, now, effects);
  return conclude(row, { status: "parked", reason: KEEPS_CRASHING }, now, effects);
}

type Wait = RetryTerms & Pick<Attempt, "isRunning" | "retryAfterMs"> & { isMessageToBlame?: boolean };

/** Sets the time of the next attempt, unless the one that has just failed was the last try. */
function retry(row: MessageRow, reason: string | undefined, wait: Wait, now: number, effects: Effect[] = []): Change {
  if (isLastTry(row)) return parkAtDeadline(row, reason, now, effects);
  const { retryMs, jitter, trialAt, isRunning, retryAfterMs = 0, isMessageToBlame } = wait;
  const isPostponed = isMessageToBlame || retryAfterMs > 0;
  const failures = row.failures + (isRunning ? 0 : 1);
  let waitMs = isRunning ? RUNNING_WAIT_MS : backoffMs(RETRYING, failures, jitter);
  // A target that is down needs a message for its next trial, however often that one has failed.
  if (trialAt !== undefined && !isPostponed) waitMs = Math.min(waitMs, Math.max(trialAt - now, TRIALS.firstMs));
  const due_at = now + Math.ceil(Math.max(waitMs, Math.min(retryAfterMs, retryMs)));
  const waiting = { status: "pending", failures, due_at, held: isPostponed ? 1 : 0 } as const;
  return to(
    { ...row, ...AT_REST, ...waiting, reason: reason ?? null, park_at: row.park_at ?? now + retryMs },
    ...effects,
  );
}
