// What the sending API says of a message that got a record. Pure.
import { ApiRefusal, type RefusalKind, successResponse } from "../../core/send/api-answer.js";
import type { Receipt } from "../store/ledger/sent/outbox.js";

/** In place of a code of the binding's. */
export const STORE_FAILED = "STORE_FAILED";

const KINDS: [code: RegExp, RefusalKind][] = [
  [/^STORE_FAILED$/, "unavailable"],
  [/^E_(?:RATE|DAILY)_LIMIT_EXCEEDED$/, "throttled"],
  [/^E_SENDER_|^E_EMAIL_SENDING_NOT_READY$|^$/, "sendingOff"],
  [/^E_RECIPIENT_(?:NOT_ALLOWED|PLAN_RESTRICTED)$/, "notEntitled"],
  [/^E_ACCOUNT_SUSPENDED$/, "suspended"],
  [/^E_CONTENT_TOO_LARGE$/, "tooBig"],
];

export function responseTo({ id, status, reason, messageId, refusals }: Receipt, recipients: string[]): Response {
  if (status === "failed") {
    const code = refusals[0] ?? "";
    const [, kind = "invalid"] = KINDS.find(([pattern]) => pattern.test(code)) ?? [];
    const mayPass = code === STORE_FAILED || code === "E_RATE_LIMIT_EXCEEDED";
    return new ApiRefusal(kind, reason ?? "", { id, maybeSent: false, mayPass }).response();
  }
  if (status === "unknown" && !messageId) {
    const words = "It is not known whether Cloudflare took the message, and it will not be sent again";
    return new ApiRefusal("failed", words, { id, maybeSent: true, mayPass: false }).response();
  }
  // Once anyone has it the answer is a success, so that no client sends it again. Those whom it missed are listed.
  const those = (test: (code: string | null) => boolean): string[] =>
    status === "held" ? [] : recipients.filter((_, at) => test(refusals[at] ?? null));
  const suppressed = those((code) => code === "E_RECIPIENT_SUPPRESSED");
  const bounced = those((code) => code !== null && code !== "E_RECIPIENT_SUPPRESSED");
  const lists = { delivered: [], queued: those((code) => code === null), bounced, suppressed };
  return successResponse({ id, status, reason: reason ?? undefined, messageId: messageId ?? undefined, ...lists });
}

export const stillAtWork = (): ApiRefusal =>
  new ApiRefusal("unavailable", "The first request with this key is still at work", { maybeSent: true, mayPass: true });
