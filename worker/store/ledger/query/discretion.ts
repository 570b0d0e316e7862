// What a managed address's token is not shown: whatever the app or the Worker said of its own failures. Pure.
// Filters are given these views too, so that none can match what is hidden.
import type { AttemptRecord } from "../../../../core/admin/records.js";
import { smtpReason } from "../../../../core/protocol/wire.js";
import type { MessageRow } from "../schema.js";

export type Answer = Pick<AttemptRecord, "result" | "fault" | "status" | "answer">;

/** A rejection is for the sender to read, so its reason is no secret. */
export const discreetAnswer = <T extends Answer>(attempt: T): T => ({
  ...attempt,
  answer: attempt.result === "rejected" ? smtpReason(attempt.answer) : "",
});

export function discreetRow(row: MessageRow, lastAttempt: () => Answer | undefined): MessageRow {
  const hasFailed = row.reason !== null && ["pending", "parked", "deferred"].includes(row.status);
  const last = hasFailed ? lastAttempt() : undefined;
  // When no response came, the reason quotes the error.
  const quoted = last?.result === "failed" && last.status === null ? row.reason?.indexOf(last.answer.slice(0, 20)) : -1;
  const instead = last?.fault === "app" ? "The app gave no answer." : "It could not be passed on to the app.";
  const reason = quoted !== undefined && quoted >= 0 ? row.reason?.slice(0, quoted) + instead : row.reason;
  return { ...row, reason, copy_error: null };
}
