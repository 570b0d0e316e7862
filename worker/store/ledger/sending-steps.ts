// What each event does to the record of a sent message. Pure. No step leads back to `sending` once it may have gone.

import type { SentStatus } from "../../../core/admin/records.js";
import type { RecipientRecord } from "../../../core/admin/sent.js";
import { HOUR } from "../../../core/lib/time.js";
import { type Arrival, type MessageRow, recipientsOf } from "./schema.js";
import { AT_REST, type Change, type Effect, to, trashed } from "./steps.js";

/** How long held mail waits for approval. */
const HOLD_DAYS = 7;

export type Composed = Arrival & Pick<MessageRow, "owner" | "recipients" | "refers_to" | "via" | "object_key">;

/** How a try at sending ended. `held` means that it certainly did not go, and is to wait for approval. */
export interface SendingEnd {
  status: Exclude<SentStatus, "sending">;
  reason: string | null;
  recipients: RecipientRecord[];
  /** With the Message-ID that Cloudflare gave it. */
  size: number;
  /** False if the bytes could not be written. */
  stored: boolean;
}

interface Events {
  /** With a reason, it is to be held. */
  composed: { columns: Composed; leaseMs: number; holdReason: string | undefined; holdUntil: number | null };
  sendingEnded: SendingEnd;
  /** The Worker never said how it ended. Nothing is sent before the bytes are written. */
  sendingRanOut: { stored: boolean | undefined };
  approved: { lease: string; leaseMs: number };
  approvalUndone: object;
  holdRanOut: object;
}

export type EventForSending = { [Kind in keyof Events]: { kind: Kind } & Events[Kind] }[keyof Events];

const MAY_HAVE_GONE = "The sending was cut short, so it may or may not have gone. It will not be sent again.";

export const SENDING_STEPS: {
  [Kind in keyof Events]: (row: MessageRow, event: Events[Kind], now: number) => Change | undefined;
} = {
  composed(row, { columns, leaseMs, holdReason, holdUntil }, now) {
    const park_at = holdReason ? Math.min(now + HOLD_DAYS * 24 * HOUR, holdUntil ?? Number.POSITIVE_INFINITY) : null;
    const start = { status: holdReason ? "held" : "sending", reason: holdReason ?? null, finished_at: null } as const;
    return to({ ...row, ...AT_REST, ...columns, ...start, park_at, lease: "sending", due_at: now + leaseMs });
  },

  sendingEnded(row, { status, reason, recipients, size, stored }, now) {
    // Once it has been given up as unknown, its time for approval is no longer on record.
    if (status === "held" && row.status === "unknown") return undefined;
    const message_id = recipients.find(({ messageId }) => messageId)?.messageId ?? null;
    return end({ ...row, recipients: JSON.stringify(recipients), message_id, size }, status, reason, stored, now);
  },

  sendingRanOut(row, { stored }, now) {
    if (stored === false) return fail(row, "It could not be stored, and so was not sent.", false, now);
    return row.status === "held"
      ? end(row, "held", row.reason, true, now)
      : end(row, "unknown", MAY_HAVE_GONE, true, now);
  },

  approved: (row, { lease, leaseMs }, now) => to({ ...row, status: "sending", lease, due_at: now + leaseMs }),

  approvalUndone: (row, _, now) => end(row, "held", row.reason, true, now),

  holdRanOut: (row, _, now) => fail(row, "Nobody approved it in time, so it was not sent.", true, now),
};

function fail(row: MessageRow, reason: string, stored: boolean, now: number): Change {
  const recipients = JSON.stringify(recipientsOf(row).map(({ address }) => ({ address, status: "failed", reason })));
  return end({ ...row, recipients }, "failed", reason, stored, now);
}

function end(
  row: MessageRow,
  status: SendingEnd["status"],
  reason: string | null,
  stored: boolean,
  now: number,
): Change {
  if (status === "held") {
    // One that comes back from a failed approval has been announced already.
    const alerts: Effect[] = row.status === "held" ? [{ kind: "alert", about: "held" }] : [];
    return to({ ...row, status, reason, lease: null, due_at: row.park_at }, ...alerts);
  }
  const finished = { ...row, ...AT_REST, status, reason, finished_at: now };
  return stored ? to(finished) : to({ ...finished, object_key: null }, ...trashed(row, now));
}
