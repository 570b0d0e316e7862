import type { Role } from "../../mail/html/to-text.js";

export interface Line {
  text: string;
  /** The text without its quote marks and with its spacing evened out, for matching. Of a long line, only the start. */
  words: string;
  /** How many `>` marks it has. */
  depth: number;
  /** An `"attribution"` introduces a quote: "On Monday, Ada wrote:". */
  role: "own" | "blank" | "quoted" | "attribution";
  /** What the markup says of it, in a text that was derived from HTML. */
  markup: Role | undefined;
}

/** No mail program writes a longer attribution or footer. This keeps the cost of each pattern constant. */
export const LONGEST_MARKER = 400;
const WRAP_COLUMN = 72;
const MAX_LINES = 20_000;

/** These two know the Arabic, Persian and Devanagari digits as well. */
export const DATE = /(?<!\d)(?:19|20)\d\d(?!\d)|[١٢۱۲२][٠-٩۰-۹०-९]{3}|\d[./-]\d\d?[./-]\d\d/;
export const TIME = /\d[:h]\d\d|:[٠-٩۰-۹०-९]{2}| \d\d?\.\d\d(?:\.\d\d)?(?![.\d])|\d[時时시] ?\d/;
export const ADDRESS = /[^\s@]@[^\s@.]+\.\S/;
/** The start of an `<address>` whose end was wrapped onto the next line. */
export const OPEN_ADDRESS = /<[^\s<>]*$/;
/** Hyphens and dashes of every width, and the other characters that programs draw lines with. */
export const STROKE = String.raw`[-_=*~#+\u2010-\u2015\u2212\u2500\u2501\u2550\uff0d]`;
const RULE = new RegExp(`^(?:${STROKE}{2,}|\u1427)$`);

/** Whatever follows the last line that is looked at counts as one line of the person's own, so that it is kept. */
export function toLines(text: string, markup?: ReadonlyMap<number, Role>): Line[] {
  const texts = text.split("\n", MAX_LINES);
  const lines = texts.map((line, at) => toLine(line, markup?.get(at)));
  lines.forEach((line, at) => {
    const above = lines[at - 1];
    if (isOverflow(above, line, lines[at + 1]) || isBarQuote(lines, at)) line.role = "quoted";
    if (closesAddress(above, line)) Object.assign(line, { words: `> ${line.words}`, depth: 0, role: "own" });
  });
  if (texts.length < MAX_LINES) return lines;
  const rest = text.slice(texts.reduce((length, line) => length + line.length + 1, 0));
  if (rest.trim()) lines.push({ text: rest, words: "…", depth: 0, role: "own", markup: undefined });
  return lines;
}

const INVISIBLE = /[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]+/g;
/** Most lines are printable Latin with single spaces, and this is the quickest way to tell. */
const MAY_BE_UNEVEN = /[^ -~\xa1-\u167f]| {2}/;

export const evenSpacing = (text: string): string =>
  (MAY_BE_UNEVEN.test(text) ? text.replace(INVISIBLE, "").replace(/\s{2,}|[^\S ]/g, " ") : text).trim();

export const isGroupWiseAttribution = (words: string): boolean => /^>>> [^>].* >>>$/.test(words) && DATE.test(words);

export function toLine(text: string, markup?: Role): Line {
  if (!text) return { text, words: "", depth: 0, role: "blank", markup };
  const even = evenSpacing(text.trimStart().slice(0, 2 * LONGEST_MARKER)).slice(0, LONGEST_MARKER);
  // Mailbox files put a ">" before any line that starts with "From ", and GroupWise puts three around its attribution.
  const marks =
    even.startsWith(">") && !text.startsWith(">From ") && !isGroupWiseAttribution(even)
      ? (/^[> ]+/.exec(even)?.[0] ?? "")
      : "";
  const role = marks || (even && markup === "quote") ? "quoted" : even ? "own" : "blank";
  return { text, words: even.slice(marks.length), depth: marks ? marks.replaceAll(" ", "").length : 0, role, markup };
}

/** Some programs wrap a quoted line and give its tail no mark. That is not an answer between two quotes. */
function isOverflow(above: Line | undefined, { role, words }: Line, below: Line | undefined): boolean {
  if (role !== "own" || above?.role !== "quoted" || below?.role !== "quoted") return false;
  const wasFull = above.text.length + words.length > WRAP_COLUMN && above.text.length <= WRAP_COLUMN + 8;
  return wasFull && above.text.length > WRAP_COLUMN - 16 && !/[.?!:]$/.test(above.words) && /^\p{Ll}/u.test(words);
}

/** Some programs quote with a bar. A table has more than one to a line, and no address above it. */
function isBarQuote(lines: readonly Line[], at: number): boolean {
  const words = lines[at]?.words ?? "";
  if (words[0] !== "|" || !/^\|(?: [^|]*)?$/.test(words)) return false;
  const above = lineAbove(lines, at);
  return above?.words.startsWith("|") ? above.role === "quoted" : /<\S+@\S+>/.test(above?.words ?? "");
}

/** An attribution that was wrapped just before the `>` of its address seems to go on in a quote. */
const closesAddress = (above: Line | undefined, { depth }: Line): boolean =>
  depth === 1 && above?.role === "own" && /<[^\s<>@]+@[^\s<>]+$|^mailto:.*@/.test(above.words);

/** The first line from `start` on that has any words. */
export function nextFilled(lines: readonly Line[], start: number): number {
  let at = start;
  while (lines[at]?.words === "") at++;
  return at;
}

/** The last line above `end` that has any words, unless it is far away. */
export const lineAbove = (lines: readonly Line[], end: number): Line | undefined =>
  lines.slice(Math.max(0, end - 6), end).findLast(({ words }) => words);

/** A line drawn across the page, or the dot that stands in for a tracking image. */
export const isRule = ({ words }: Line): boolean => RULE.test(words);

/** Whether the person's words announce what follows, as in "The error is:".  */
export const leadsIn = (line: Line | undefined): boolean => line?.role === "own" && /[:：]$/.test(line.words);

export const joinLines = (lines: readonly Line[]): string =>
  lines
    .map(({ text }) => text.trimEnd())
    .join("\n")
    .trim();

/** The text of a line, with up to `depth` of its quote marks taken off. */
export function unquoted({ text, depth: marks }: Line, depth: number): string {
  let rest = text;
  for (let left = Math.min(depth, marks); left > 0; left--) rest = rest.slice(rest.indexOf(">") + 1).replace(/^ /, "");
  return rest;
}
