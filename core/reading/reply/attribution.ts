// The sentence that a mail program writes above the earlier message: "On Monday, Ada <ada@example.org> wrote:".
import { ADDRESS, DATE, type Line, LONGEST_MARKER, OPEN_ADDRESS, TIME } from "./lines.js";
import { ON, WROTE } from "./phrases.js";

/** How an attribution opens when its date has no year: "On Wed, Dec 9". */
const OPENING = new RegExp(String.raw`^${ON} .{0,24}\d`);
/** The same, wrapped before its date was whole: "On", "Am Mo.," or "Pada tanggal Sen, 9 Mar". */
const CUT_OPENING = new RegExp(
  String.raw`^${ON}(?:(?: [\p{L}-]+\.?){0,2}(?:,| \d\d?[.,]?)(?: \d\d?[.,]?)?(?: de)?(?: \p{L}+\.?)?(?: \d\d?,?| de)?)?$|^(?:Le|Op|Den) \p{Ll}{2,4}\.?$`,
  "u",
);
/** A date that was wrapped after a number, or after the short name of its month: "…> schrieb am Di., 1. Sept.". */
const CUT_DATE = /@\S+> .*(?:\d\. \p{L}+|\d{4})\.$/u;
/** A name right after the time, as in "24.12.2026. u 10:00, Ada je napisala:". */
const TIME_AND_NAME = /\d[:.]\d\d(?: [AP]M)?,? \p{Lu}\p{Ll}/u;
const STARTS_WITH_DATE = /^(?:\S* ?\d\S* \S*\d|\d\d?\.? \S+ \d{4},? \d)/;
/** No program speaks of itself. */
const FIRST_PERSON = /\b(?:I|[Ww]e) wrote\b|\bschrieb ich\b/;
/** Mail programs wrap a long attribution like any other line. */
export const MAX_LINES = 5;

const isDated = (text: string): boolean => DATE.test(text) || TIME.test(text);
const endsSentence = (words: string): boolean =>
  /[!?。]$|[^\s.]{4}\.$/.test(words) && !OPEN_ADDRESS.test(words) && !CUT_OPENING.test(words) && !CUT_DATE.test(words);
const endsWithVerb = (text: string): boolean => WROTE.test(text.slice(-16));

/** Gives the role `"attribution"` to the lines that introduce a quote behind `>` marks. */
export function markAttributions(lines: readonly Line[]): void {
  let isAttribution = introducesQuote;
  let below: Line | undefined;
  for (let end = lines.length - 1; end >= 0; end--) {
    const line = lines[end];
    if (!line || line.role === "blank") continue;
    const isAboveQuote = line.role === "own" && below?.role === "quoted";
    below = line;
    if (!isAboveQuote) continue;
    const start =
      line.markup === "hidden" && /[:：]$/.test(line.words) ? end : attributionStart(lines, end, isAttribution);
    if (start === undefined) continue;
    for (const attribution of lines.slice(start, end + 1)) attribution.role = "attribution";
    // Above the program's own attribution, a bare "Your colleague wrote:" was typed by the person.
    isAttribution = (text) =>
      (WROTE.test(text) ? isDated(text) || ADDRESS.test(text) : isUnmistakable(text)) && introducesQuote(text);
  }
}

/** With a quote right below it, little more is needed. A date and an address say it in any language. */
function introducesQuote(text: string): boolean {
  const hasAddress = ADDRESS.test(text);
  if (!/[:：]$/.test(text)) return isDated(text) && ((hasAddress && text.endsWith(">")) || endsWithVerb(text));
  if (WROTE.test(text) && (isDated(text) || hasAddress || (text.split(" ").length <= 5 && endsWithVerb(text))))
    return true;
  // A person who tells of a message gives its address bare: "On 3 May 2026 I got this from billing@example.org:".
  if (hasAddress && /[>)\]]/.test(text)) return DATE.test(text) || /> ?:$/.test(text);
  return (
    DATE.test(text) && (TIME_AND_NAME.test(text) || (hasAddress && TIME.test(text) && STARTS_WITH_DATE.test(text)))
  );
}

/** Without a quote below it, it must be more than a person would type: "In 2024 our lawyer wrote:" is not enough. */
export function isUnmistakable(text: string): boolean {
  const isComplete = DATE.test(text) && TIME.test(text);
  const namesAuthor = ADDRESS.test(text) && /> ?(?::|[^<>]{1,24}[^.!?])$/.test(text);
  if (!/[:：]$|-{3}$/.test(text)) return isComplete && namesAuthor && endsWithVerb(text);
  if (!WROTE.test(text)) return isComplete && namesAuthor;
  return isComplete || namesAuthor || (DATE.test(text) && ADDRESS.test(text));
}

/** Some phone apps flatten their HTML, so that the earlier message goes on in the line of its attribution. */
export function leadingAttribution(words: string): string | undefined {
  const text = (OPENING.test(words) && /^[^>]*> [^<>:]{1,16}:(?= )/.exec(words)?.[0]) || "";
  return DATE.test(text) && TIME.test(text) && ADDRESS.test(text) && endsWithVerb(text) ? text : undefined;
}

/** Joins the lines of an attribution. An address has no space in it, wherever it was wrapped. */
export const unwrap = (lines: readonly Line[]): string =>
  lines.reduce((text, { words }) => `${text}${!text || !words || OPEN_ADDRESS.test(text) ? "" : " "}${words}`, "");

/** The first line of the attribution that ends at `end`, if one does. */
export function attributionStart(
  lines: readonly Line[],
  end: number,
  isAttribution: (text: string) => boolean,
): number | undefined {
  const last = lines[end];
  if (!last || !(/[:：>]$|-{3}$/.test(last.words) || endsWithVerb(last.words))) return undefined;
  let found: number | undefined;
  let below = "";
  for (let start = end; start > end - MAX_LINES; start--) {
    const line = lines[start];
    // Text made from HTML can have a blank line before the address.
    if (line?.words === "" && below.startsWith("<")) continue;
    if (!line?.words || line.role !== last.role || line.depth !== last.depth) break;
    if (start < end && endsSentence(line.words)) break;
    const text = unwrap(lines.slice(start, end + 1));
    if (text.length >= LONGEST_MARKER || FIRST_PERSON.test(text)) break;
    if ((start === end || opens(line.words, below, found !== undefined)) && isAttribution(text)) found = start;
    if (found === start ? OPENING.test(text) : found !== undefined && DATE.test(below)) break;
    below = text;
  }
  return found;
}

/** A wrapped attribution reaches back to its date or its address, and no further: the reply may be right above it. */
function opens(words: string, below: string, isWhole: boolean): boolean {
  if (/<$|<[^\s<>]+@[^\s<>]*$/.test(words) || (OPEN_ADDRESS.test(words) && /^[^\s<]*@[^\s<]*>/.test(below)))
    return true;
  // The date comes last in some languages, and is wrapped at any of its full stops.
  if (/<\S+@\S+> .*\.,?$/.test(words) && WROTE.test(words) && !ADDRESS.test(below) && !WROTE.test(below)) return true;
  if (CUT_OPENING.test(words) && !/^\p{Lu}\p{Ll}+ \p{L}/u.test(below)) return true;
  const startsWithDate = OPENING.test(words) || (DATE.test(words) && /^(?:\S+ )?\d/.test(words));
  if (!isWhole) return startsWithDate || /<\S+@\S+>/.test(words) || (DATE.test(words) && TIME.test(words));
  if (DATE.test(below)) return !ADDRESS.test(below) && /<\S+@\S+>/.test(words) && !/^\p{Lu}/u.test(below);
  // "Ada <ada@example.org> wrote:" is whole, so a date above it is the person's unless more speaks for an attribution.
  const endsInProse = /(?: \p{Ll}{2,}){2}$| \p{Ll}{4,}$/u.test(words) && !endsWithVerb(words) && !TIME.test(below);
  if (!startsWithDate || endsInProse) return false;
  const isCutInName = OPENING.test(words) && !/\d [\p{Ll} ]+$/u.test(words);
  return isCutInName || !/^\p{Lu}/u.test(below) || TIME.test(`${words} ${below}`);
}
