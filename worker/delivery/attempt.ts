// One try at handing a delivery to an app, and what follows from it. Pure: the outcome table of docs/reference/protocol.md.
import type { AttemptRecord, Fault } from "../../core/admin/records.js";
import type { FailureMode } from "../../core/config/schema.js";
import type { Target } from "../../core/config/targets.js";
import type { ResponseStart } from "../../core/lib/http.js";
import { SECOND } from "../../core/lib/time.js";
import { isUnreachable } from "../../core/protocol/diagnose.js";
import { type AppVerdict, CHALLENGED, isChallenge, STATUS_OF_VERDICT, verdictIn } from "../../core/protocol/verdict.js";
import { HEADER, smtpReason } from "../../core/protocol/wire.js";

export interface Attempt {
  /** Null when the request was not made, or nothing came back that could be the app's answer to it. */
  verdict: AppVerdict["verdict"] | null;
  /** Beside `defer`: a mailbox is still at work on an earlier attempt, so its verdict is yet to come. */
  isRunning?: boolean | undefined;
  /** Beside a failure: trying again is of no use, or the app has asked for no more tries. */
  isFinal?: boolean;
  /** The verdict came from a listener. */
  isPulled?: true;
  /** The response's status. Null when there was no response. */
  status: number | null;
  /** The start of the app's answer, or why there was none. */
  answer: string;
  startedAt: number;
  durationMs: number;
  retryAfterMs?: number | undefined;
  /** Null when the app accepted or rejected the message, or is still at work on it. */
  fault: Fault | null;
}

/** An attempt without its timing. */
export type AttemptResult = Omit<Attempt, "startedAt" | "durationMs">;

export const unanswered = (fault: Fault, answer: string): AttemptResult => ({
  verdict: null,
  status: null,
  fault,
  answer,
});

export const BYTES_MISSING = { ...unanswered("store", "The message's bytes are missing from R2."), isFinal: true };

export function resultOfVerdict({ verdict, reason = "", retryAfterSeconds, running }: AppVerdict): AttemptResult {
  const isRunning = verdict === "defer" && running;
  const fault = verdict === "accept" || verdict === "reject" || isRunning ? null : "app";
  const retryAfterMs = retryAfterSeconds && Math.ceil(retryAfterSeconds * SECOND);
  return { verdict, isRunning, fault, status: null, answer: reason, retryAfterMs };
}

export function resultOfResponse(
  response: ResponseStart,
  { needsVerdict, stopStatus }: { needsVerdict?: boolean | undefined; stopStatus?: number | undefined },
): AttemptResult {
  const { status, headers } = response;
  if (isChallenge(headers)) return unanswered("app", CHALLENGED);
  const result = { ...resultOfVerdict(verdictIn(response)), status };
  const isNotTheApp =
    result.verdict === "accept"
      ? needsVerdict && headers.get(HEADER.verdict) !== "accept"
      : result.verdict === "error" && isUnreachable(status);
  if (isNotTheApp) return { ...result, verdict: null, fault: "app" };
  return { ...result, isFinal: result.verdict === "error" && status === stopStatus };
}

const RECORDED = { accept: "accepted", reject: "rejected", defer: "deferred", error: "failed" } as const;

export const recordedResult = ({ verdict }: Attempt): AttemptRecord["result"] => RECORDED[verdict ?? "error"];

/** Records and log lines show a listener's verdict with the status that an inbox would have given it. */
export const reportedStatus = ({ verdict, isPulled, status }: Attempt): number | null =>
  isPulled && verdict ? STATUS_OF_VERDICT[verdict] : status;

/** What becomes of a message. Only `deferred` leaves it with the sender. */
export interface Outcome {
  status: "delivered" | "bounced" | "deferred" | "pending" | "parked" | "refused" | "forwarded" | "dropped" | "kept";
  /** The sender reads it when the mail is bounced or refused. */
  reason?: string | undefined;
}

export const NOT_KEPT: Outcome = { status: "deferred", reason: "The message could not be stored." };

/** The same for an address that never was, so that a sender cannot tell who has left. */
export const NO_SUCH_ADDRESS: Outcome = { status: "refused", reason: "Unknown address." };

/** Why an attempt did not deliver, in our own words: nothing of the app's body is in it. */
export function describeFailure({ verdict, isRunning, isFinal, isPulled, status, answer }: Attempt): string {
  if (status === null && !isPulled) return answer;
  if (verdict === "reject") return "The app rejected the message.";
  if (isRunning) return "The app is still handling an earlier attempt.";
  if (status === null)
    return verdict === "defer" ? "The listener asked for it later." : "The listener reported an error.";
  if (isUnreachable(status)) return `Cloudflare could not reach the app (${status}).`;
  if (status < 300) return `The app answered ${status} to a link without fetching it. Only a Postern inbox can.`;
  if (isFinal) return `The app answered ${status}, which asks for no more retries.`;
  return verdict === "defer" ? `The app answered ${status} and asked for it later.` : `The app answered ${status}.`;
}

/** The outcome of the attempt that is made while the sender is connected. */
export function outcomeOf(attempt: Attempt, onFailure: FailureMode, isStored: boolean): Outcome {
  const { verdict, isFinal, status, answer } = attempt;
  if (verdict === "accept") return { status: "delivered" };
  if (verdict === "reject") return { status: "bounced", reason: smtpReason(answer) };

  const reason = describeFailure(attempt);
  if (isStored && isFinal) return { status: "parked", reason };
  if (isStored && onFailure === "spool") return { status: "pending", reason };
  if (onFailure === "bounce" && verdict === "error") {
    return { status: "bounced", reason: `The receiving application answered with HTTP status ${status}.` };
  }
  return { status: "deferred", reason };
}

/** The outcome of a retry or a replay. The sender has gone, so nothing can bounce. */
export function outcomeOfRetry(attempt: Attempt, warning?: string): Outcome {
  if (attempt.verdict === "accept") return { status: "delivered", reason: warning };
  if (attempt.verdict === "reject") return { status: "parked", reason: smtpReason(attempt.answer) };
  return { status: attempt.isFinal ? "parked" : "pending", reason: describeFailure(attempt) };
}

/** Why an app may ignore a replay of mail that it has already accepted. */
export function replayWarning(target: Target): string | undefined {
  if (target.kind !== "app") return undefined;
  if (target.format === "discourse") return "Discourse ignores a replay of a Message-ID that it has already taken.";
  if (target.signature !== "v1") return undefined;
  return 'With signature = "v1" a replay cannot be marked as one, so an inbox that remembers the message drops it.';
}
