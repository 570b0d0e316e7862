import type { FailingTarget } from "../../../core/admin/records.js";
import { answerText } from "../../../core/admin/search-text.js";
import { truncate } from "../../../core/lib/text.js";
import { diagnose } from "../../../core/protocol/diagnose.js";
import { HEADER } from "../../../core/protocol/wire.js";

/** The ledger keeps no headers. An inbox gives these statuses itself, so they are read as if one had. */
const FROM_AN_INBOX = [401, 408, 500];

/** Where a target's last attempt went, what came of it, and what most likely mends it. */
export function causeOf({ url, lastAttempt }: FailingTarget): string {
  if (!lastAttempt) return "";
  const { status, result, answer } = lastAttempt;
  const words = truncate(answerText(answer), 200);
  if (!url) return words;
  if (status === null) return `${url} did not answer. Check the URL, and that the app is running. The error: ${words}`;
  if (result === "deferred") return `${url} answered ${status}, and asked for the mail later. ${words}`;

  const headers = new Headers(FROM_AN_INBOX.includes(status) ? { [HEADER.verdict]: "unknown" } : {});
  const diagnosis = diagnose(url, { status, headers, text: answer });
  const guess = diagnosis.secret === "refused" ? ` Most likely it ${diagnosis.message}` : "";
  return `${url} answered ${status}.${guess} ${"fix" in diagnosis ? diagnosis.fix : ""}`;
}
