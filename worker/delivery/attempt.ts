// What an app's response means. Pure: the outcome table of docs/protocol.md.
import type { Fault } from "../../core/admin/records.js";
import type { FailureMode } from "../../core/config/schema.js";
import type { Target } from "../../core/config/targets.js";
import type { ResponseStart } from "../../core/lib/http.js";
import { isUnreachable } from "../../core/protocol/diagnose.js";
import { HEADER, smtpReason } from "../../core/protocol/wire.js";

export type AttemptKind =
  | "accepted"
  /** The app refuses this mail. */
  | "rejected"
  /** The app asked for it later. */
  | "deferred"
  /** A mailbox is still at work on an earlier attempt, so the verdict is yet to come. */
  | "running"
  /** The request was not made, or nothing came back that could be the app's answer to it. */
  | "unanswered"
  /** The app answered with a status that says nothing about the mail. */
  | "failed"
  /** As `failed`, but with the status by which a vendor's receivers ask for no more retries. */
  | "stopped";

export interface Attempt {
  kind: AttemptKind;
  /** Null when there was no answer. */
  status: number | null;
  /** The start of the app's answer, or why there was none. */
  answer: string;
  startedAt: number;
  durationMs: number;
  retryAfterMs?: number | undefined;
  /** Null when the app accepted or rejected the message, or is still at work on it. */
  fault: Fault | null;
  /** A listener gave the verdict, so the status is ours and not the app's. */
  isPulled?: true;
}

export type AttemptResult = Omit<Attempt, "startedAt" | "durationMs">;

export const BYTES_MISSING: AttemptResult = {
  kind: "stopped",
  fault: "store",
  status: null,
  answer: "The message's bytes are missing from R2.",
};

/** For an attempt that the app answered. */
export const faultOfKind = (kind: AttemptKind): Fault | null =>
  kind === "accepted" || kind === "rejected" || kind === "running" ? null : "app";

/** What becomes of a message. Only `deferred` leaves it with the sender. */
export interface Outcome {
  status: "delivered" | "bounced" | "deferred" | "pending" | "parked" | "refused" | "forwarded" | "dropped";
  /** The sender reads it when the mail is bounced or refused. */
  reason?: string | undefined;
}

export function kindOf(
  { status, headers }: ResponseStart,
  rules: { needsVerdict?: boolean; stopStatus?: number },
): AttemptKind {
  const verdict = headers.get(HEADER.verdict);
  if (status >= 200 && status < 300) return rules.needsVerdict && verdict !== "accept" ? "unanswered" : "accepted";
  if (verdict === "reject") return "rejected";
  if (verdict === "defer") return headers.has(HEADER.running) ? "running" : "deferred";
  if (isUnreachable(status)) return "unanswered";
  return status === rules.stopStatus ? "stopped" : "failed";
}

/** Why an attempt did not deliver, in our own words: nothing of the app's body is in it. */
export function describeFailure({ kind, status, answer, isPulled }: Attempt): string {
  if (status === null) return answer;
  if (kind === "rejected") return "The app rejected the message.";
  if (kind === "running") return "The app is still handling an earlier attempt.";
  if (isPulled) return kind === "deferred" ? "The listener asked for it later." : "The listener reported an error.";
  if (isUnreachable(status)) return `Cloudflare could not reach the app (${status}).`;
  if (status < 300) return `The app answered ${status} to a link without fetching it. Only a Postern inbox can.`;
  if (kind === "stopped") return `The app answered ${status}, which asks for no more retries.`;
  return kind === "deferred" ? `The app answered ${status} and asked for it later.` : `The app answered ${status}.`;
}

/** The outcome of the attempt that is made while the sender is connected. */
export function outcomeOf(attempt: Attempt, onFailure: FailureMode, isKept: boolean): Outcome {
  const { kind, status, answer } = attempt;
  if (kind === "accepted") return { status: "delivered" };
  if (kind === "rejected") return { status: "bounced", reason: smtpReason(answer) };

  const reason = describeFailure(attempt);
  if (isKept && kind === "stopped") return { status: "parked", reason };
  if (isKept && onFailure === "spool") return { status: "pending", reason };
  if (onFailure === "bounce" && (kind === "failed" || kind === "stopped")) {
    return { status: "bounced", reason: `The receiving application answered with HTTP status ${status}.` };
  }
  return { status: "deferred", reason };
}

/** The outcome of a retry or a replay. The sender has gone, so nothing can bounce. */
export function outcomeOfRetry(attempt: Attempt, warning?: string): Outcome {
  if (attempt.kind === "accepted") return { status: "delivered", reason: warning };
  if (attempt.kind === "rejected") return { status: "parked", reason: smtpReason(attempt.answer) };
  return { status: attempt.kind === "stopped" ? "parked" : "pending", reason: describeFailure(attempt) };
}

/** Why an app may ignore a replay of mail that it has already accepted. */
export function replayWarning(target: Target): string | undefined {
  if (target.kind !== "app") return undefined;
  if (target.format === "discourse") return "Discourse ignores a replay of a Message-ID that it has already taken.";
  if (target.signature !== "v1") return undefined;
  return 'With signature = "v1" a replay cannot be marked as one, so an inbox that remembers the message drops it.';
}
