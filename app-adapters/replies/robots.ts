import { type Address, isUnattended } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";

/** The marks of mail that a program sent (RFC 3834, and Exchange's own). */
const MARKS: Record<string, RegExp> = {
  "auto-submitted": /^(?!no\b)\S/i,
  precedence: /\b(?:bulk|junk|auto_reply)\b/i,
  "return-path": /^<\s*>$/,
  "x-auto-response-suppress": /\b(?:all|autoreply|oof)\b/i,
};

/** Those of mail that a list sent on (RFC 2369). */
const LIST_MARKS: Record<string, RegExp> = {
  precedence: /\blist\b/i,
  "list-id": /\S/,
  "list-post": /\S/,
  "list-unsubscribe": /\S/,
  "mailing-list": /\S/,
};

/** Whether an automatic answer could start a loop, or reach a whole list. One to `author` passes the list by. */
export function isFromRobot({ kind, envelope, from, headers }: Mail, author?: Address): boolean {
  const marks = [MARKS, author ? {} : LIST_MARKS].flatMap((each) => Object.entries(each));
  return (
    kind !== "human" ||
    envelope?.from === "" ||
    envelope?.from === "<>" ||
    isUnattended((author ?? from).address) ||
    marks.some(([name, mark]) => headers.getAll(name).some((value) => mark.test(value)))
  );
}

/** Asks other responders for the same restraint. Exchange reads only the second. */
export const automaticHeaders = (how: "auto-replied" | "auto-generated"): Record<string, string> => ({
  "Auto-Submitted": how,
  "X-Auto-Response-Suppress": "All",
});
