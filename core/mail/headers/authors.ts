// Mail programs disagree on who wrote a malformed From. This finds everyone whom one of them might show.
import { KiB } from "../../lib/bytes.js";
import { cleanText } from "../charset.js";
import { type HeaderField, reachLimit } from "./block.js";
import { fromHeaderBytes, readAddresses } from "./values.js";

/** In all the From lines together. Real ones stay under 1 KiB. */
const MAX_FROM_BYTES = 32 * KiB;

/** These differ on whether a byte is a backslash or half of a character, which moves the end of a name. */
const CHARSETS = ["shift_jis", "big5", "gb18030", "windows-1252"];

const BRACKETED = /<[^<>]*>/g;
/** Stricter than an address in brackets, because names have at signs too. An encoded word is always a name. */
const BARE_ADDRESS = /^(?!=\?.*\?=$)['[]?([^'[].*@[\p{L}\p{N}-]+(?:\.[\p{L}\p{N}-]+)+)/u;

const fromLines = (fields: readonly HeaderField[]): string[] =>
  fields.filter(({ name }) => name.toLowerCase() === "from").map(({ value }) => value);

/** Whether a limit was reached, so that `authorsOf` may have missed someone. */
export const mayHideAuthors = (fields: readonly HeaderField[]): boolean =>
  reachLimit(fields) || fromLines(fields).join("\n").length > MAX_FROM_BYTES;

/** Every address in every From line, each once, and the usual reading first. */
export function authorsOf(fields: readonly HeaderField[]): string[] {
  const lines = fromLines(fields).join("\n").slice(0, MAX_FROM_BYTES).split("\n");
  return [...new Set(lines.flatMap(readingsOf).flatMap(addressesIn))];
}

const readingsOf = (line: string): string[] => [
  ...new Set([undefined, ...CHARSETS].map((charset) => cleanText(fromHeaderBytes(line, charset)))),
];

function addressesIn(text: string): string[] {
  const read = (list: string): string[] => readAddresses(list).map(({ address }) => address);
  const exposed = withoutNames(text);
  const bracketed = exposed.match(BRACKETED)?.filter((entry) => entry.includes("@")) ?? [];
  const words = exposed.replace(BRACKETED, " ").match(/(?:"[^"]*"(?=@)|[^\s<>(),:;"])+/g) ?? [];
  const bare = words.flatMap((word) => BARE_ADDRESS.exec(word)?.[1] ?? []);
  // A quote that is never closed makes one false address of the name and the brackets after it.
  const last = bracketed.at(-1);
  const isFalse = (address: string): boolean =>
    last !== undefined && address.endsWith(last.slice(last.lastIndexOf("@")));
  return [...read(text).filter((address) => !isFalse(address)), ...bracketed.flatMap(read), ...bare];
}

/** Takes out comments and quoted names. One that is never closed hides nothing, and a quoted local part stays. */
function withoutNames(text: string): string {
  let [kept, keptTo, openedAt, depth, isQuoted] = ["", 0, 0, 0, false];
  for (const { 0: mark, index } of text.matchAll(/\\.|["()]/gs)) {
    const wasOpen = isQuoted || depth > 0;
    if (mark === '"' && depth === 0) isQuoted = !isQuoted;
    if (mark === "(" && !isQuoted) depth++;
    if (mark === ")" && depth > 0) depth--;

    if (!wasOpen) openedAt = index;
    if (!wasOpen || isQuoted || depth > 0 || (mark === '"' && text[index + 1] === "@")) continue;
    kept += text.slice(keptTo, openedAt) + (text[index + 1] === "@" ? "" : " ");
    keptTo = index + 1;
  }
  return kept + text.slice(keptTo);
}
