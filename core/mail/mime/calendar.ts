// Reads what a person wrote in an invitation or in the answer to one (RFC 5545).
import { binaryString, KiB } from "../../lib/bytes.js";
import { fromBinaryString } from "../../lib/encoding.js";
import { cleanText, decodeText } from "../charset.js";
import type { Attachment } from "./attachment.js";

/** The first event is near the top, below a few time zones. */
const LONGEST_READ = 256 * KiB;
/** A name, its parameters, whose quoted values may hold a colon, and the value. */
const PROPERTY = /^([\w-]+)(?:;(?:"[^"\n]*"|[^":\n])*)?:([^\n]*)/gm;

export const isCalendar = (type: string): boolean => type === "text/calendar" || type === "application/ics";

/** The words of the first event. */
export function wordsOfInvitation({ content, charset }: Attachment): string {
  // A fold may split a character, so it goes before the bytes are decoded.
  const unfolded = binaryString(content.subarray(0, LONGEST_READ))
    .replaceAll("\r", "")
    .replace(/\n[ \t]/g, "");
  const found = new Map<string, string>();
  const open: string[] = [];
  for (const [, written = "", value = ""] of decodeText(fromBinaryString(unfolded), charset).matchAll(PROPERTY)) {
    const name = written.toUpperCase();
    const isInEvent = /^V(?:EVENT|TODO)/i.test(open.at(-1) ?? "");
    if (name === "END" && isInEvent) break;
    if (name === "BEGIN") open.push(value);
    else if (name === "END") open.pop();
    // An alarm has a description of its own.
    else if ((isInEvent || name === "METHOD") && !found.has(name)) found.set(name, unescaped(value));
  }
  // An answer repeats the organiser's words, and has its own in the comment.
  const isAnswer = /^(?:REPLY|COUNTER)/i.test(found.get("METHOD") ?? "");
  const names = isAnswer && found.get("COMMENT") ? ["COMMENT"] : ["SUMMARY", "LOCATION", "DESCRIPTION", "COMMENT"];
  return cleanText(names.flatMap((name) => found.get(name) || []).join("\n\n"));
}

const unescaped = (value: string): string =>
  value.replace(/\\([n,;\\])/gi, (_, mark: string) => (/n/i.test(mark) ? "\n" : mark)).trim();
