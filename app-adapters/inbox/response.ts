import { describeError, PosternError } from "../../core/lib/errors.js";
import type { Coverage } from "../../core/protocol/probe.js";
import { HEADER, type VerdictName } from "../../core/protocol/wire.js";
import type { Verdict } from "./verdict.js";

export type InboxResult = "accepted" | "duplicate" | "probe" | "rejected" | "deferred" | "error";

/** What the inbox tells the Worker. */
export interface InboxResponse {
  result: InboxResult;
  status: number;
  text: string;
  retryAfterSeconds?: number | undefined;
  /** A mailbox is still at work on an earlier copy. */
  isRunning?: true;
  /** For a probe: whether a mailbox would take its recipient. */
  mailbox?: Coverage;
}

const VERDICTS: Record<InboxResult, VerdictName> = {
  accepted: "accept",
  duplicate: "accept",
  probe: "probe",
  rejected: "reject",
  deferred: "defer",
  error: "error",
};

export const ACCEPTED: InboxResponse = { result: "accepted", status: 200, text: "Accepted." };
export const INBOX_FAILED: InboxResponse = { result: "deferred", status: 503, text: "The inbox failed." };

export const deferred = (text: string): InboxResponse => ({ result: "deferred", status: 503, text });

export function responseToVerdict({ verdict, reason, retryAfterSeconds }: Verdict): InboxResponse {
  return verdict === "reject"
    ? { result: "rejected", status: 422, text: reason }
    : { ...deferred(reason), retryAfterSeconds };
}

/** A bad request is an error. When the inbox itself is at fault, the mail is good, and must not bounce. */
export function responseToRefusal(error: unknown): InboxResponse {
  if (!(error instanceof PosternError) || !error.status) return INBOX_FAILED;
  const text = describeError(error);
  return error.status < 500 ? { result: "error", status: error.status, text } : deferred(text);
}

export function toResponse({
  result,
  status,
  text,
  retryAfterSeconds = 0,
  isRunning,
  mailbox,
}: InboxResponse): Response {
  return new Response(text, {
    status,
    headers: {
      "Content-Type": "text/plain; charset=utf-8",
      "X-Content-Type-Options": "nosniff",
      [HEADER.verdict]: VERDICTS[result],
      ...(isRunning && { [HEADER.running]: "true" }),
      ...(mailbox && { [HEADER.mailbox]: mailbox }),
      ...(Number.isFinite(retryAfterSeconds) &&
        retryAfterSeconds > 0 && { "Retry-After": String(Math.ceil(retryAfterSeconds)) }),
    },
  });
}
