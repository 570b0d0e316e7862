// Mail that no program should answer, since that could start a loop or reach a whole list.

import { isUnattended } from "../../mail/address.js";
import type { HeaderField } from "../../mail/headers/block.js";
import { isAutoReply } from "./auto-reply.js";
import { bounceLikelihood, type Origin, reportType } from "./report-headers.js";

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

/** `valuesOf` gives a header's values. An answer that passes a list by need not mind the list's marks. */
export const hasRobotMarks = (valuesOf: (name: string) => string[], passesListBy = false): boolean =>
  [MARKS, passesListBy ? {} : LIST_MARKS]
    .flatMap(Object.entries)
    .some(([name, mark]) => valuesOf(name).some((value) => mark.test(value)));

/** As far as a message's envelope sender and its headers show. */
export function isAutomatic(sender: string, fields: readonly HeaderField[], origin: Origin): boolean {
  const valuesOf = (wanted: string): string[] =>
    fields.flatMap(({ name, value }) => (name.toLowerCase() === wanted ? value.trim() : []));
  const isReport = reportType(fields) !== undefined || bounceLikelihood(fields, origin) === "certain";
  return (
    sender === "" || isUnattended(origin.from) || isReport || hasRobotMarks(valuesOf) || isAutoReply(fields, origin)
  );
}
