// What gateways and mail programs put around a person's words. Each goes only where it is unmistakable.
import { isRule, type Line, leadsIn, lineAbove, nextFilled, toLine } from "./lines.js";
import { BANNER, isImpersonal, NOTICE } from "./phrases.js";

const MAX_BANNER_LINES = 10;
const MAX_NOTICE_LINES = 60;
const MAX_ARMOUR_HEADERS = 8;
/** A shorter line was not wrapped. */
const FULL_LINE = 45;

const GMAIL_REACTION = /^(?:\S+ ){1,5}reacted via Gmail$|utm_campaign=emojireactionemail/;
const OUTLOOK_REACTION = /^(\[\p{Ll}+\]) .{1,80} reacted to your message:$/u;
const ONE_EMOJI = /^[\p{Extended_Pictographic}\p{Regional_Indicator}][\P{L}]{0,14}$/u;

/** Lines are emptied and not taken out, since introductions refer to them by number. */
const blankOut = (lines: Line[], start: number, end: number): unknown => lines.fill(toLine(""), start, end);

/** Takes a banner, the armour of clear-signed text and the wording of a reaction out of a message. */
export function unwrapWords(lines: Line[]): boolean {
  const hadBanner = removeBanner(lines, 0);
  const top = nextFilled(lines, 0);
  return removeArmour(lines, top) || removeReaction(lines, top) || hadBanner;
}

const isWrapped = (line: Line | undefined, below: Line | undefined): boolean =>
  (line?.words.length ?? 0) >= FULL_LINE &&
  !/[.!?\]]$/.test(line?.words ?? "") &&
  /^(?:\p{Ll}|<)/u.test(below?.words ?? "");

const wordsOf = (lines: readonly Line[]): string => lines.map(({ words }) => words).join(" ");

/** Removes the warning about outside senders, if the words from `start` on open with one. */
export function removeBanner(lines: Line[], start: number): boolean {
  const top = nextFilled(lines, start);
  let end = top;
  for (let at = top; at < top + MAX_BANNER_LINES && lines[at]?.role === "own"; at++) {
    if (isWrapped(lines[at], lines[at + 1])) continue;
    const sentences = wordsOf(lines.slice(end, at + 1)).split(/(?<=[.!?]) (?=\p{L})/u);
    if (!sentences.every((sentence) => BANNER.part.test(sentence) && isImpersonal(sentence))) break;
    end = at + 1;
  }
  if (end === top || !isBanner(wordsOf(lines.slice(top, end)))) return false;
  const next = lines[nextFilled(lines, end)];
  blankOut(lines, top, next && isRule(next) && !next.words.startsWith("--") ? nextFilled(lines, end) + 1 : end);
  return true;
}

const isBanner = (text: string): boolean =>
  BANNER.stock.test(text) || (BANNER.origin.test(text) && (BANNER.alert.test(text) || BANNER.advice.test(text)));

/** RFC 4880 puts "- " before each line that starts with a dash. */
function removeArmour(lines: Line[], top: number): boolean {
  if (lines[top]?.text.trimEnd() !== "-----BEGIN PGP SIGNED MESSAGE-----") return false;
  const lineOf = (text: string, start: number): number =>
    lines.findIndex((line, at) => at > start && line.text.trimEnd() === text);
  const [body, signature] = [lineOf("", top), lineOf("-----BEGIN PGP SIGNATURE-----", top)];
  const end = lineOf("-----END PGP SIGNATURE-----", signature);
  if (body < 0 || body > Math.min(signature, top + MAX_ARMOUR_HEADERS) || end < 0) return false;
  for (const [at, { text, markup }] of lines.slice(0, signature).entries())
    if (text.startsWith("- ")) lines[at] = toLine(text.slice(2), markup);
  lines.splice(signature, end + 1 - signature);
  lines.splice(top, body - top);
  return true;
}

function removeReaction(lines: Line[], top: number): boolean {
  const words = lines[top]?.words ?? "";
  const name = OUTLOOK_REACTION.exec(words)?.[1];
  if (name) lines[top] = toLine(name);
  if (!ONE_EMOJI.test(words)) return name !== undefined;
  const start = nextFilled(lines, top + 1);
  const paragraph = lines.slice(start, start + 4);
  const length = paragraph.findIndex(({ role }) => role !== "own");
  const note = length < 0 ? paragraph : paragraph.slice(0, length);
  if (!note.some((line) => GMAIL_REACTION.test(line.words))) return false;
  blankOut(lines, start, start + note.length);
  return true;
}

/** A run of the person's lines, without the legal notice at its end. */
export function withoutNotice(lines: readonly Line[]): readonly Line[] {
  let [start, end] = [lines.length, lines.length];
  for (let at = lines.length - 1; at >= Math.max(lines.length - MAX_NOTICE_LINES, 0); at--) {
    const line = lines[at];
    if (!line || line.depth > 0 || isWrapped(lines[at - 1], line)) continue;
    const text = wordsOf(lines.slice(at, end)).trim();
    end = at;
    if (!text) continue;
    if (isRule(line) || NOTICE.heading.test(text)) {
      if (start < lines.length) start = at;
      continue;
    }
    if (!NOTICE.part.test(text) || !isImpersonal(text)) break;
    // It starts at a sentence about the message itself, so "Keep this confidential" above it stays.
    if (NOTICE.itself.test(text) && isNotice(wordsOf(lines.slice(at)))) start = at;
  }
  return start === lines.length || leadsIn(lineAbove(lines, start)) ? lines : lines.slice(0, start);
}

const isNotice = (text: string): boolean =>
  NOTICE.stranger.test(text) || (NOTICE.secret.test(text) && NOTICE.addressee.test(text));
