// Where a message can be in the ledger's work, and every way from one phase to another. Pure.

import { isSent, type MessageRow, newRow } from "./schema.js";
import { type EventForSending, SENDING_STEPS } from "./sending-steps.js";
import { type Change, type EventForDelivery, STEPS } from "./steps.js";

export type Phase =
  /** There is no record. */
  | "unknown"
  /** Its sender is connected, while the Worker stores it and makes the first attempt. */
  | "arriving"
  /** As `arriving`, and a listener is making that attempt. */
  | "offered"
  /** It gets another attempt when that is due, or sooner if its target recovers from an outage. */
  | "waiting"
  /** As `waiting`, but the app asked for this wait or fails on this message alone, so no recovery shortens it. */
  | "postponed"
  /** As `waiting`, and ahead of all other mail, since an operator asked for it. */
  | "replayed"
  /** Its retries ran out before it had its turn, so it gets one more attempt. */
  | "lastTry"
  /** The ledger is posting it to its app. */
  | "posting"
  /** A listener is working on it. */
  | "lent"
  /** It is kept, and nothing happens to it until an operator replays or deletes it. */
  | "parked"
  /** The app took it, or its target keeps its mail. */
  | "taken"
  /** It was bounced, deferred, refused, forwarded or dropped, so another copy from its sender is new mail. */
  | "ended"
  /** Outgoing mail that is being stored and handed to Cloudflare. */
  | "sending"
  /** Outgoing mail that is being stored, and will then be held. */
  | "holding"
  /** It waits for a person's approval. */
  | "held"
  /** Nobody heard how its sending ended, though the Worker that sent it may yet say. */
  | "unsure"
  /** It went, or certainly did not. */
  | "sentOrFailed";

export function phaseOf(row: MessageRow | undefined): Phase {
  if (!row) return "unknown";
  if (row.status === "held") return row.lease ? "holding" : "held";
  if (row.status === "sending") return "sending";
  if (row.status === "unknown") return "unsure";
  if (isSent(row)) return "sentOrFailed";
  if (row.status === "receiving") return row.listener ? "offered" : "arriving";
  if (row.status === "parked") return "parked";
  if (row.status === "delivered" || row.status === "kept") return "taken";
  if (row.status !== "pending") return "ended";
  if (row.lease) return row.listener ? "lent" : "posting";
  if (row.replaying) return "replayed";
  if (row.park_at === null) return "lastTry";
  return row.held ? "postponed" : "waiting";
}

export type LedgerEvent = EventForDelivery | EventForSending;

type Kind = LedgerEvent["kind"];

const IN_ATTEMPT = ["attemptEnded", "leaseRanOut", "rerouted", "deleted"] as const;
const WITH_LISTENER = [...IN_ATTEMPT, "leaseExtended", "listenerLeft"] as const;
const QUEUED = [
  "postBegan",
  "retryAsked",
  "replayAsked",
  "rerouted",
  "unrouted",
  "kept",
  "retriesRanOut",
  "deleted",
] as const;

/** The events that each phase heeds. Any other changes nothing. steps.ts and sending-steps.ts say what each does. */
const HEEDS: Record<Phase, readonly Kind[]> = {
  unknown: ["arrived", "decidedAtEdge", "composed"],
  arriving: [...IN_ATTEMPT, "arrived", "senderLeft", "pullBegan", "kept"],
  offered: [...WITH_LISTENER, "arrived", "senderLeft"],
  waiting: [...QUEUED, "pullBegan", "targetRecovered"],
  postponed: [...QUEUED, "pullBegan"],
  replayed: [...QUEUED, "pullBegan"],
  lastTry: QUEUED,
  posting: [...IN_ATTEMPT, "memoryRanOut"],
  lent: WITH_LISTENER,
  parked: ["replayAsked", "deleted"],
  taken: ["replayAsked", "expired", "deleted"],
  ended: ["arrived", "decidedAtEdge", "replayAsked", "expired", "deleted"],

  sending: ["sendingEnded", "sendingRanOut", "approvalUndone", "deleted"],
  holding: ["sendingEnded", "sendingRanOut", "deleted"],
  held: ["approved", "holdRanOut", "deleted"],
  unsure: ["sendingEnded", "expired", "deleted"],
  sentOrFailed: ["expired", "deleted"],
};

const ALL_STEPS = { ...STEPS, ...SENDING_STEPS };

/** What an event does to a message's record. Undefined if it does nothing there. */
export function transition(row: MessageRow | undefined, event: LedgerEvent, now: number): Change | undefined {
  if (!HEEDS[phaseOf(row)].includes(event.kind)) return undefined;
  const step = ALL_STEPS[event.kind] as (row: MessageRow, event: LedgerEvent, now: number) => Change | undefined;
  return step(row ?? newRow(now), event, now);
}
