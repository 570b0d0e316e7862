import type { Role } from "../../mail/html/to-text.js";
import { markAttributions } from "./attribution.js";
import { type Introduction, introductionsIn } from "./introductions.js";
import { joinLines, type Line, lineAbove, nextFilled, toLines } from "./lines.js";
import { removeBanner, unwrapWords } from "./office.js";
import { isAnswered, type Purpose, purposeOf, repeatsSubject, type Thread } from "./purpose.js";

export interface BodyText {
  text: string;
  /** For a text derived from HTML: what the markup says of its lines, by their number. */
  markup?: ReadonlyMap<number, Role> | undefined;
}

/** Where things are in a text, worked out once for the reply and the forward in it. */
export interface Layout {
  /** Without what an office put around it. */
  text: string;
  thread: Thread;
  lines: Line[];
  introductions: Introduction[];
  purpose: Purpose;
}

/** Only the first few of a long conversation matter. Whatever a message holds beyond them is kept. */
const MAX_INTRODUCTIONS = 200;
/** Outlook for Mac quotes with an indent. */
const INDENT = /^(?: {4}|\t)/;
const HEADING = /^(?:[^.?!。？]|\.(?=\S)){1,60}$/;

export function layOut({ text, markup }: BodyText, thread: Thread): Layout {
  const lines = toLines(text, markup);
  const wasWrapped = unwrapWords(lines);
  if (markup?.size) unmarkLoneSignature(lines);
  markAttributions(lines);
  const introductions: Introduction[] = [];
  for (const introduction of introductionsIn(lines, thread.subject.topic))
    if (introductions.push(introduction) === MAX_INTRODUCTIONS) break;
  const purpose = purposeOf(lines, introductions[0], thread);
  if (purpose === "reply") {
    markPasted(lines, introductions, thread);
    for (const introduction of introductions) markQuoteBelow(lines, introduction);
    for (const { end, isPasted } of introductions) if (!isPasted) removeBanner(lines, end);
  }
  return { text: (wasWrapped && joinLines(lines)) || text, thread, lines, introductions, purpose };
}

/** People type into the element that is meant for their signature. If no words are outside it, it is the message. */
function unmarkLoneSignature(lines: readonly Line[]): void {
  const end = lines.findIndex(({ markup }) => markup === "end");
  const own = lines.slice(0, end < 0 ? undefined : end).filter(({ role }) => role === "own");
  if (own.every(({ markup }) => markup)) for (const line of own) if (!line.words.endsWith(":")) line.markup = undefined;
}

/** An introduction above marked lines introduces only those, so the person's words can go on below them. */
function markQuoteBelow(lines: readonly Line[], { start, end, attribution, runsOn, isPasted }: Introduction): void {
  // Apple Mail puts the introduction inside the quote. Further down in one, it belongs to an older message.
  const isInQuote =
    lines[start]?.role === "quoted" && lineAbove(lines, start)?.role !== "own" && start > nextFilled(lines, 0);
  if (isPasted || isInQuote || runsOn !== undefined) return;
  if (attribution && lineAbove(lines, start)) markIndented(lines, start, nextFilled(lines, end));
  if (lines[nextFilled(lines, end)]?.role !== "quoted") return;
  for (const line of lines.slice(start, end)) if (line.words) line.role = "attribution";
}

/** A few indented words that make no sentence are not a quote, but the heading of a message that was HTML. */
function markIndented(lines: readonly Line[], attributionAt: number, start: number): void {
  const mark = INDENT.exec(lines[start]?.text ?? "")?.[0];
  if (!mark || lines[attributionAt]?.text.startsWith(mark)) return;
  const indented: Line[] = [];
  for (let at = start, line = lines[at]; line && (line.text.startsWith(mark) || !line.words); line = lines[++at]) {
    if (line.words) indented.push(line);
  }
  const isHeading = indented.length <= 2 && indented.every(({ words }) => HEADING.test(words));
  if (!isHeading) for (const line of indented) line.role = "quoted";
}

/** The introduction of some other message, above that of the one which is answered, was pasted by the person. */
function markPasted(lines: readonly Line[], introductions: readonly Introduction[], thread: Thread): void {
  const answered = introductions.findIndex(
    (introduction) => lines[introduction.start]?.depth === 0 && isAnswered(introduction, thread),
  );
  for (const introduction of introductions.slice(0, Math.max(answered, 0))) {
    const isOwn = isAnswered(introduction, { ...thread, recipients: [thread.from] });
    if (isOwn || repeatsSubject(introduction, thread) || !(introduction.fields ?? introduction.attribution)) continue;
    introduction.isPasted = true;
    for (const line of lines.slice(introduction.start, introduction.end))
      if (line.role === "attribution") line.role = "own";
  }
}

/** The introduction from which on all is history, for programs that append the earlier message without `>` marks. */
export const unmarkedHistory = ({ lines, introductions }: Layout): Introduction | undefined =>
  introductions.find(({ start, isPasted }) => !isPasted && lines[start]?.role === "own");
