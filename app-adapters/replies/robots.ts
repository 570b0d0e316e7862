import { isUnattended } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";

/** The marks of mail that a program sent, or sent on to a list (RFC 3834, RFC 2369, and Exchange's own). */
const MARKS: Record<string, RegExp> = {
  "auto-submitted": /^(?!no\b)\S/i,
  precedence: /\b(?:bulk|list|junk|auto_reply)\b/i,
  "return-path": /^<\s*>$/,
  "x-auto-response-suppress": /\b(?:all|autoreply|oof)\b/i,
  "list-id": /\S/,
  "list-post": /\S/,
  "list-unsubscribe": /\S/,
  "mailing-list": /\S/,
};

/** Whether an automatic answer could start a loop, or reach a whole list. */
export function isFromRobot({ kind, envelope, from, headers }: Mail): boolean {
  return (
    kind !== "human" ||
    envelope?.from === "" ||
    envelope?.from === "<>" ||
    isUnattended(from.address) ||
    Object.entries(MARKS).some(([name, mark]) => headers.getAll(name).some((value) => mark.test(value)))
  );
}

/** Asks other responders for the same restraint. Exchange reads only the second. */
export const automaticHeaders = (how: "auto-replied" | "auto-generated"): Record<string, string> => ({
  "Auto-Submitted": how,
  "X-Auto-Response-Suppress": "All",
});
