import type { ErrorEntry, LogEntry } from "../core/admin/log-entry.js";
import { describeError } from "../core/lib/errors.js";
import { type Attempt, describeFailure, type Outcome } from "./delivery/attempt.js";

/** How handling a message ended. */
export interface Result extends Pick<LogEntry, "id" | "storeError" | "copyError" | "test"> {
  outcome: Outcome | { status: "duplicate"; reason?: undefined };
  attempt?: Attempt | undefined;
  /** Set once the message has been read, since `rawSize` can be wrong. */
  size?: number;
}

type Subject = Pick<LogEntry, "trigger" | "recipient" | "size" | "durationMs" | "target">;

export function logMail(subject: Subject, { outcome, attempt, id, ...notes }: Result, print = console.log): LogEntry {
  const reason = attempt && attempt.kind !== "accepted" ? describeFailure(attempt) : outcome.reason;
  const status = attempt?.status ?? null;
  const entry: LogEntry = { event: "mail", outcome: outcome.status, status, ...subject, id, reason, ...notes };
  print(JSON.stringify(entry));
  return entry;
}

/** For a failure in the store's own housekeeping, which no message is waiting on. */
export function logError(during: string, error: unknown): void {
  console.error(JSON.stringify({ event: "error", during, reason: describeError(error) } satisfies ErrorEntry));
}
