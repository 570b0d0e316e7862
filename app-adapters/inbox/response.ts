import { describeError, PosternError } from "../../core/lib/errors.js";
import type { Coverage } from "../../core/protocol/probe.js";
import { type AppVerdict, STATUS_OF_VERDICT } from "../../core/protocol/verdict.js";
import { HEADER } from "../../core/protocol/wire.js";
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

const VERDICTS: Record<InboxResult, AppVerdict["verdict"]> = {
  accepted: "accept",
  duplicate: "accept",
  probe: "accept",
  rejected: "reject",
  deferred: "defer",
  error: "error",
};

export const ACCEPTED: InboxResponse = { result: "accepted", status: STATUS_OF_VERDICT.accept, text: "Accepted." };

export const deferred = (text: string): InboxResponse => ({
  result: "deferred",
  status: STATUS_OF_VERDICT.defer,
  text,
});

export const INBOX_FAILED = deferred("The inbox failed.");

export function responseToVerdict({ verdict, reason, retryAfterSeconds }: Verdict): InboxResponse {
  return verdict === "reject"
    ? { result: "rejected", status: STATUS_OF_VERDICT.reject, text: reason }
    : { ...deferred(reason), retryAfterSeconds };
}

/** A bad request is an error. When the inbox itself is at fault, the mail is good, and must not bounce. */
export function responseToRefusal(error: unknown): InboxResponse {
  if (!(error instanceof PosternError) || !error.status) return INBOX_FAILED;
  const text = describeError(error);
  return error.status < 500 ? { result: "error", status: error.status, text } : deferred(text);
}

export function verdictOf({ result, text, retryAfterSeconds: wait = 0, isRunning }: InboxResponse): AppVerdict {
  const retryAfterSeconds = Number.isFinite(wait) && wait > 0 ? Math.ceil(wait) : undefined;
  return { verdict: VERDICTS[result], reason: text, retryAfterSeconds, running: isRunning };
}

export function toResponse(response: InboxResponse): Response {
  const { result, status, mailbox } = response;
  const { verdict, reason, retryAfterSeconds, running } = verdictOf(response);
  return new Response(reason, {
    status,
    headers: {
      "Content-Type": "text/plain; charset=utf-8",
      "X-Content-Type-Options": "nosniff",
      [HEADER.verdict]: result === "probe" ? result : verdict,
      ...(running && { [HEADER.running]: "true" }),
      ...(mailbox && { [HEADER.mailbox]: mailbox }),
      ...(retryAfterSeconds && { "Retry-After": String(retryAfterSeconds) }),
    },
  });
}
