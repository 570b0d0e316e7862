import { type Line, LONGEST_MARKER, nextFilled, WRAP_COLUMN } from "./lines.js";
import { FORWARDED_MESSAGE, FROM_LABEL, ORIGINAL, ORIGINAL_MESSAGE, OTHER_LABEL, WROTE } from "./phrases.js";

const DATE = /(?<!\d)(?:19|20)\d\d(?!\d)|\d[./-]\d\d?[./-]\d\d/;
const TIME = /\d[:h]\d\d| \d\d?\.\d\d(?![.\d])/;
const ADDRESS = /[^\s@]@[^\s@.]+\.\S/;
/** How an attribution opens when its date has no year: "On Wed, Dec 9". */
const OPENING = /^(?:On|Am|Le|El|Il|Em|Op|Den) .{0,24}\d/;
const GROUPWISE_HEADING = /^>>> [^>].* >>>$/;
/** Mail programs wrap a long attribution like any other line. */
const MAX_HEADING_LINES = 3;
/** Labels in a header block can be this many lines apart, when a list of recipients wraps. */
const MAX_LABEL_GAP = 4;
const MAX_LABELS = 6;

const isDated = (text: string): boolean => DATE.test(text) || TIME.test(text);
const isLabel = (words: string): boolean => FROM_LABEL.test(words) || OTHER_LABEL.test(words);

/** Gives the role `"attribution"` to the lines that introduce a quote behind `>` marks. */
export function markAttributions(lines: Line[]): void {
  let isAttribution = introducesQuote;
  for (const [end, line] of [...lines.entries()].reverse()) {
    if (line.role !== "own" || lines[nextFilled(lines, end + 1)]?.role !== "quoted") continue;
    const start = attributionStart(lines, end, isAttribution) ?? (ORIGINAL_MESSAGE.test(line.words) ? end : undefined);
    if (start === undefined) continue;
    for (const attribution of lines.slice(start, end + 1)) attribution.role = "attribution";
    // Above the program's own attribution, a bare "Your colleague wrote:" was typed by the person.
    isAttribution = (text) => introducesQuote(text) && (isDated(text) || ADDRESS.test(text));
  }
}

/** Whether the person's words announce what follows, as in "The error is:". With a date, it may be an attribution. */
export const leadsIn = (line: Line | undefined): boolean =>
  line?.role === "own" && /[:：]$/.test(line.words) && !DATE.test(line.words) && !isLabel(line.words);

/** Where the earlier message begins, for the programs that append it without `>` marks. */
export function historyStart(lines: readonly Line[]): number | undefined {
  for (const [at, { role, words }] of lines.entries()) {
    if (GROUPWISE_HEADING.test(words) && DATE.test(words)) return at;
    if (role !== "own") continue;
    if (ORIGINAL_MESSAGE.test(words) || opensWithAttribution(words)) return at;
    if (ORIGINAL.test(words) && startsHeaderBlock(lines, nextFilled(lines, at + 1))) return at;
    if (startsHeaderBlock(lines, at) && !isPasted(lines, at)) return at;
    const start = attributionStart(lines, at, isUnmistakableAttribution);
    if (start !== undefined) return start;
  }
  return undefined;
}

export function forwardStart(lines: readonly Line[]): number | undefined {
  const at = lines.findIndex(({ words }) => FORWARDED_MESSAGE.test(words));
  return at < 0 ? undefined : at;
}

/** With a quote right below it, little more is needed. A date and an address say it in any language. */
function introducesQuote(text: string): boolean {
  const hasAddress = ADDRESS.test(text);
  if (!/[:：]$/.test(text)) return isDated(text) && ((hasAddress && text.endsWith(">")) || endsWithVerb(text));
  if (hasAddress && (DATE.test(text) || /> ?:$/.test(text))) return true;
  return WROTE.test(text) && (isDated(text) || hasAddress || (text.split(" ").length <= 5 && endsWithVerb(text)));
}

const endsWithVerb = (text: string): boolean => WROTE.test(text.slice(-16));

/** Without a quote below it, it must be more than a person would type: "In 2024 our lawyer wrote:" is not enough. */
function isUnmistakableAttribution(text: string): boolean {
  const isComplete = DATE.test(text) && TIME.test(text);
  const namesAuthor = ADDRESS.test(text) && /> ?(?::|[^<>]{1,16}[^.!?])$/.test(text);
  if (!/[:：]$|-{3}$/.test(text)) return isComplete && namesAuthor && endsWithVerb(text);
  if (!WROTE.test(text)) return isComplete && namesAuthor;
  return isComplete || namesAuthor || (DATE.test(text) && ADDRESS.test(text));
}

/** Some phone apps flatten their HTML, so that the earlier message goes on in the line of its attribution. */
function opensWithAttribution(words: string): boolean {
  const attribution = OPENING.test(words) && /^[^>]*> [^<>:]{1,16}:(?= )/.exec(words)?.[0];
  return (
    !!attribution &&
    DATE.test(attribution) &&
    TIME.test(attribution) &&
    ADDRESS.test(attribution) &&
    endsWithVerb(attribution)
  );
}

/** The first line of the attribution that ends at `end`, if one does. */
function attributionStart(
  lines: readonly Line[],
  end: number,
  isAttribution: (text: string) => boolean,
): number | undefined {
  let found: number | undefined;
  let text = "";
  for (let start = end; start > end - MAX_HEADING_LINES; start--) {
    const line = lines[start];
    if (line?.role !== "own" || (start < end && /[!?]$|[^\s.]{4}\.$/.test(line.words))) break;
    text = `${line.words} ${text}`.trimEnd();
    if (text.length >= LONGEST_MARKER) break;
    // A wrapped attribution reaches back to its date or its address, and no further: the reply may be right above it.
    const hasDate = DATE.test(line.words) || OPENING.test(line.words);
    // "Ada <ada@example.org> wrote:" is whole, so a date above it is the person's unless more speaks for an attribution.
    const opensWithName = /^\p{Lu}/u.test(lines[start + 1]?.words ?? "");
    const mayBeWrapped = !opensWithName || text.length > WRAP_COLUMN || TIME.test(text);
    const opens = found === undefined ? start === end || hasDate || ADDRESS.test(line.words) : hasDate && mayBeWrapped;
    if (opens && isAttribution(text)) found = start;
    if (found !== undefined && hasDate) break;
  }
  return found;
}

/** "From:" among other labels, with a date, and the address or the time that tells it from a travel plan or a form. */
function startsHeaderBlock(lines: readonly Line[], start: number): boolean {
  if (!isLabel(lines[start]?.words ?? "")) return false;

  const block: string[] = [];
  for (let at = start, last = start; at - last <= MAX_LABEL_GAP && block.length < MAX_LABELS; at++) {
    const words = lines[at]?.words ?? "";
    if (!isLabel(words)) continue;
    block.push(words);
    last = at;
  }
  const from = block.slice(0, 2).find((words) => FROM_LABEL.test(words));
  if (!from || block.length < 2 || !block.some(isDated)) return false;
  const timeAt = block.findIndex((words) => DATE.test(words) && TIME.test(words));
  if (block.length === 2) return ADDRESS.test(from) && timeAt >= 0;
  // Outlook may give names alone, but then the time comes second.
  if (block.length === 3) return ADDRESS.test(from) || timeAt === 1;
  return timeAt >= 0 || block.some((words) => ADDRESS.test(words));
}

/** Headers that the person's words lead into are part of what they say. */
function isPasted(lines: readonly Line[], start: number): boolean {
  const above = lines.slice(Math.max(0, start - MAX_LABELS), start);
  return leadsIn(above.findLast(({ role, words }) => role !== "blank" && !isLabel(words)));
}
