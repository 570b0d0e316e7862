import type { ErrorEntry, LogEntry } from "../core/admin/log-entry.js";
import { describeError } from "../core/lib/errors.js";
import { describeFailure, reportedStatus } from "./delivery/attempt.js";
import type { Result } from "./delivery/delivery.js";

type Subject = Pick<LogEntry, "trigger" | "recipient" | "size" | "durationMs" | "target">;

export function logMail(subject: Subject, { outcome, attempt, id, ...notes }: Result, print = console.log): LogEntry {
  const reason = attempt && attempt.verdict !== "accept" ? describeFailure(attempt) : outcome.reason;
  const status = attempt ? reportedStatus(attempt) : null;
  const entry: LogEntry = { event: "mail", outcome: outcome.status, status, ...subject, id, reason, ...notes };
  print(JSON.stringify(entry));
  return entry;
}

/** For a failure in the store's own housekeeping, which no message is waiting on. */
export function logError(during: string, error: unknown): void {
  console.error(JSON.stringify({ event: "error", during, reason: describeError(error) } satisfies ErrorEntry));
}
