import { forwardStart, historyStart, leadsIn, markAttributions } from "./history.js";
import { evenSpacing, type Line, toLines } from "./lines.js";
import { FORWARD_SUBJECT } from "./phrases.js";
import { withoutSignature } from "./signature.js";

export interface BodyText {
  text: string;
  /** For text derived from HTML: the same, less what the markup shows to be history or signature. */
  trimmedByMarkup?: string | undefined;
}

interface ReplySource extends BodyText {
  subject: string;
  delimiter?: string | undefined;
}

/** What the person newly wrote. Where that is nothing, the whole text: better too much than an empty message. */
export function replyText({ text, trimmedByMarkup, subject, delimiter }: ReplySource): string {
  const plain = readLines(text);
  const lines = trimmedByMarkup === undefined ? plain : readLines(trimmedByMarkup);
  const delimited = withoutHistory(aboveDelimiter(lines, delimiter));
  if (delimited) return delimited;
  // Someone who writes below the delimiter in spite of it has still answered.
  if (isForward(plain, subject)) return text.trim();
  return withoutHistory(lines) || withoutHistory(plain) || text.trim();
}

function readLines(text: string): Line[] {
  const lines = toLines(text);
  markAttributions(lines);
  return lines;
}

/** Nothing when there is no delimiter. */
function aboveDelimiter(lines: readonly Line[], delimiter = ""): Line[] {
  const wanted = evenSpacing(delimiter);
  const at = wanted ? lines.findIndex(({ text, words }) => words.includes(wanted) || text.includes(wanted)) : -1;
  return lines.slice(0, Math.max(at, 0));
}

/** A forwarded message is new to whoever gets it. A forward that lies within the history of a reply is not. */
function isForward(lines: readonly Line[], subject: string): boolean {
  if (FORWARD_SUBJECT.test(subject)) return true;
  const start = forwardStart(lines);
  return start !== undefined && historyStart(lines.slice(0, start)) === undefined;
}

/** A run of the person's own lines, and the quote above it. */
interface Passage {
  quote: Line[];
  own: Line[];
}

function withoutHistory(lines: readonly Line[]): string {
  const found = toPassages(lines.slice(0, historyStart(lines)));
  const firstAttributed = found.findIndex(({ quote }) => quote[0]?.role === "attribution");
  // A quote that the person leads into, or puts above the history's attribution, is part of what they say.
  const isCitation = (at: number, above: readonly Line[] = []): boolean =>
    found[at]?.quote[0]?.role === "quoted" && above.length > 0 && (at < firstAttributed || leadsIn(above.at(-1)));
  const passages = found
    .map(({ quote, own }) => ({ quote, own: withoutSignature(own), isSpaced: own.at(-1)?.role === "blank" }))
    .filter(({ own }, at, all) => own.length > 0 || isCitation(at, all[at - 1]?.own));
  if (passages.length > 1 && isAppended(passages.at(-1)?.own ?? [])) passages.pop();

  // Answers between quotes make no sense without them. One whole message under its attribution is only history.
  const answered = passages.filter(({ quote }) => quote.length > 0);
  const keepsQuotes = answered.length > 1 || answered[0]?.quote[0]?.role === "quoted";
  return passages
    .map(({ quote, own, isSpaced }) =>
      keepsQuotes ? `${join([...withoutAttributions(quote), ...own])}${isSpaced ? "\n" : ""}` : `${join(own)}\n`,
    )
    .join("\n")
    .trim();
}

/** Mailman and Exchange draw a long line of underscores above what they add to the end of a message. */
const isAppended = ([first]: readonly Line[]): boolean => /^_{30,}$/.test(first?.words ?? "");

function toPassages(lines: readonly Line[]): Passage[] {
  let passage: Passage = { quote: [], own: [] };
  const passages = [passage];
  for (const line of lines) {
    const isQuote = line.role === "quoted" || line.role === "attribution";
    const endsCitation = line.role === "attribution" && passage.quote[0]?.role === "quoted";
    if (endsCitation || (isQuote && passage.own.length > 0)) {
      passage = { quote: [], own: [] };
      passages.push(passage);
    }
    if (line.role === "own" || passage.own.length > 0) passage.own.push(line);
    else if (isQuote || passage.quote.length > 0) passage.quote.push(line);
  }
  return passages;
}

const withoutAttributions = (quote: readonly Line[]): Line[] => quote.filter(({ role }) => role !== "attribution");

const join = (lines: readonly Line[]): string =>
  lines
    .map(({ text }) => text.trimEnd())
    .join("\n")
    .trim();
