import { evenSpacing, isRule, joinLines, type Line, leadsIn } from "./lines.js";
import { isLegalNotice } from "./phrases.js";
import { withoutSignature } from "./signature.js";

/** A run of the person's own lines, and the quote above it. */
interface Passage {
  quote: Line[];
  own: Line[];
  /** A blank line follows it. */
  isSpaced?: boolean;
}

function split(lines: readonly Line[]): Passage[] {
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

/** The passages that have words of the person's, without signatures. */
export function toPassages(lines: readonly Line[], isAboveHistory: boolean): Passage[] {
  const found = split(lines);
  const attributed = found.findIndex(({ quote }) => quote[0]?.role === "attribution");
  const firstAttributed = attributed < 0 && isAboveHistory ? found.length : attributed;
  // A quote that the person leads into, or puts above the history's introduction, is part of what they say.
  const isCitation = (at: number, above: readonly Line[] = []): boolean =>
    found[at]?.quote[0]?.role === "quoted" && above.length > 0 && (at < firstAttributed || leadsIn(above.at(-1)));
  const passages = found
    .map(({ quote, own }) => ({ quote, own: withoutSignature(own), isSpaced: own.at(-1)?.role === "blank" }))
    .filter(({ own }, at, all) => own.length > 0 || isCitation(at, all[at - 1]?.own));
  return passages.length > 1 && isAppended(passages.at(-1)?.own ?? []) ? passages.slice(0, -1) : passages;
}

/** What a server adds below the history: a legal notice, or a few words of its own under a long rule. */
export function isAppended(lines: readonly Line[]): boolean {
  const [first, ...rest] = lines.filter(({ words }) => words);
  if (!first) return false;
  const paragraphs = joinLines(lines.filter((line) => !isRule(line))).split("\n\n", 8);
  if (paragraphs.every((paragraph) => isLegalNotice(evenSpacing(paragraph.slice(0, 2000))))) return true;
  return (
    /^_{30,}$/.test(first.words) &&
    /\blist\b/i.test(rest[0]?.words ?? "") &&
    !rest.some(({ words }) => /[.!?]$/.test(words))
  );
}

/** Answers between quotes make no sense without them. One whole message under its attribution is only history. */
export function joinPassages(passages: readonly Passage[]): string {
  const answered = passages.filter(({ quote }) => quote.length > 0);
  const keepsQuotes = answered.length > 1 || answered[0]?.quote[0]?.role === "quoted";
  return passages
    .map(({ quote, own, isSpaced }) =>
      keepsQuotes
        ? `${joinLines([...quote.filter(({ role }) => role !== "attribution"), ...own])}${isSpaced ? "\n" : ""}`
        : `${joinLines(own)}\n`,
    )
    .join("\n")
    .trim();
}
