// The last step of reading a reply. What `replyText` concluded from the layout is corrected by comparing: history that
// it kept is taken out, and answers that it took for history are put back. Starting from its result keeps what only
// the parser knew, such as the marks in the HTML and the app's delimiter.
import { markAttributions } from "../attribution.js";
import { type Layout, layOut, unmarkedHistory } from "../layout.js";
import { isRule, joinLines, type Line, toLine, unquoted } from "../lines.js";
import { isAppended } from "../passages.js";
import type { Thread } from "../purpose.js";
import { withoutSignature } from "../signature.js";
import { oldPieces, typedPieces, unknownIntroductions } from "./additions.js";
import { findCopies, type Placed } from "./copies.js";
import { Earlier, type Span } from "./earlier.js";
import { historyAmong } from "./history.js";
import { toPieces, withUsualMarks } from "./pieces.js";

/** How much is compared of the message, and how much of the earlier ones together. */
export const MAX_CHARACTERS = 1_000_000;

/** The message's layout, as comparing needs it. */
interface Page {
  lines: readonly Line[];
  /** For each line, how many introductions start above it or on it. */
  sections: readonly number[];
  introduces(at: number): boolean;
  /** By the layout alone. */
  isInHistory(at: number): boolean;
  /** The layout shows no reply, so `replyText` kept everything. */
  isKeptWhole: boolean;
}

export function corrected(text: string, thread: Thread, reply: string, texts: readonly string[]): string {
  const usual = withUsualMarks(text.slice(0, MAX_CHARACTERS)) + text.slice(MAX_CHARACTERS);
  const page = toPage(layOut({ text: usual }, thread));
  const { lines, sections, introduces, isInHistory } = page;
  const earlier = new Earlier(texts);
  const { pieces, copies } = findCopies(placedPieces(lines, sections), earlier);
  const history = historyAmong(copies, pieces, earlier, ({ line }) => isInHistory(line));
  if (history.copies.size === 0) return reply;
  const kept = keptLines(usual === text ? lines : layOut({ text }, thread).lines, reply);
  if (!kept) return reply;

  const old = oldPieces(pieces, history);
  const typed = typedPieces(pieces, old, history);
  const byLine = lines.map((): Placed[] => []);
  for (const piece of pieces) byLine[piece.line]?.push(piece);
  const hasOld = (at: number): boolean => byLine[at]?.some((piece) => old.has(piece)) ?? false;
  const firstOld = lines.findIndex((_, at) => hasOld(at));
  const knowsAnswered = page.isKeptWhole && history.sections.has(1);
  const hasWords = pieces.some(
    (piece) => piece.key && piece.section <= 1 && !old.has(piece) && !introduces(piece.line),
  );
  const unknown = new Set(unknownIntroductions(lines, history));

  /** The line as it stands if nothing in it is history. */
  function keptAt(line: Line, at: number): Line | undefined {
    // Once the message that is answered and the new words are found, what that message quotes in turn can go.
    if (knowsAnswered && (sections[at] ?? 0) > 1 && isInHistory(at) && (line.depth || hasWords)) return undefined;
    // `replyText` can take a line with no mark for a quote's tail, or for more of a quote whose marks it does not know.
    const isTail = line.role === "quoted" && /^[^\s>]/.test(line.text) && hasOld(at - 1);
    return kept?.[at] ?? (isTail || (usual !== text && at > firstOld && !isInHistory(at)) ? line : undefined);
  }

  function newIn(line: Line, at: number): Line | undefined {
    const [whole, all = []] = [keptAt(line, at), byLine[at]];
    const isIntroduction = unknown.has(at) || (introduces(at) && history.sections.has(sections[at] ?? 0));
    if (whole && !isIntroduction && !hasOld(at)) return whole;
    if (line.role === "blank") return line;
    // Some programs go on with the earlier message in the last line of its introduction.
    const start = isIntroduction ? all.findIndex((piece) => old.has(piece)) : 0;
    const left = start < 0 ? [] : all.slice(start).filter((piece) => !old.has(piece) && (whole || typed.has(piece)));
    const words = unquoted(toLine(left.map((piece) => piece.text).join("")), line.depth).trim();
    return words ? toLine(words) : undefined;
  }

  // A person who sends the same words again has still said them.
  const onlyQuotes = page.isKeptWhole && pieces.some(({ section, isMarked }) => section > 0 || isMarked);
  return joinRuns(lines.map(newIn)) || (onlyQuotes ? "" : reply);
}

function toPage(layout: Layout): Page {
  const { lines, purpose } = layout;
  const introductions = introductionsOf(layout);
  let section = 0;
  const sections = lines.map((_, at) => ((introductions[section]?.start ?? lines.length) <= at ? ++section : section));
  const unmarkedStart = unmarkedHistory(layout)?.start ?? lines.length;
  const isInHistory = (at: number): boolean => at >= unmarkedStart || !/own|blank/.test(lines[at]?.role ?? "");
  return {
    lines,
    sections,
    introduces: (at) => at < (introductions[(sections[at] ?? 0) - 1]?.end ?? 0),
    isInHistory,
    isKeptWhole: purpose !== "reply" || lines.every(({ words }, at) => !words || isInHistory(at)),
  };
}

/** Two introductions with nothing between them count as one. */
function introductionsOf({ lines, introductions }: Layout): Span[] {
  const spans: Span[] = [];
  for (const { start, end, isPasted } of introductions) {
    const last = spans.at(-1);
    if (last && lines.slice(last.end, start).every((line) => !line.words || isRule(line))) last.end = end;
    else if (!isPasted) spans.push({ start, end });
  }
  return spans;
}

/** The last line of a very long text holds all the rest of it. */
const isRest = ({ text }: Line): boolean => text.includes("\n");

function placedPieces(lines: readonly Line[], sections: readonly number[]): Placed[] {
  let room = MAX_CHARACTERS;
  const texts: string[] = [];
  for (const line of lines) {
    room -= line.text.length + 1;
    if (room < 0 || isRest(line)) break;
    texts.push(line.text);
  }
  const indents = lines.some(({ text, role, depth }) => role === "quoted" && depth === 0 && /^\s/.test(text));
  const marked = lines.map(({ text, depth }) => depth > 0 || (indents && /^\s/.test(text)));
  return toPieces(texts.join("\n")).map(({ line, text, key, isAside }) => {
    return { line, text, key, isAside, section: sections[line] ?? 0, isMarked: marked[line] ?? false };
  });
}

/**
 * Each line as the reply has it, if it does. At a delimiter, a line may have lost its quote mark and its end. Gives
 * nothing for a reply that was not made from these lines.
 */
function keptLines(lines: readonly Line[], reply: string): (Line | undefined)[] | undefined {
  const wanted = reply.split("\n", lines.length + 1).flatMap((text) => text.trim() || []);
  for (const mayBeCut of [false, true]) {
    let next = 0;
    const kept = lines.map((line) => {
      const text = wanted[next];
      if (text === undefined) return undefined;
      const isWhole = isRest(line) || line.text.trim() === text;
      if (!isWhole && !(mayBeCut && unquoted(line, 1).trim().startsWith(text))) return undefined;
      next = isRest(line) ? wanted.length : next + 1;
      return isWhole ? line : toLine(text);
    });
    if (next === wanted.length) return kept;
  }
  return undefined;
}

/** Joins what is left between the gaps, without the attributions and signatures that the gaps bring to light. */
function joinRuns(rest: readonly (Line | undefined)[]): string {
  const gap = toLine(">");
  markAttributions(rest.map((line) => line ?? gap));
  const runs: Line[][] = [[]];
  for (const line of rest) {
    if (line && line.role !== "attribution") runs.at(-1)?.push(line);
    else if (runs.at(-1)?.length) runs.push([]);
  }
  return runs
    .map(withoutSignature)
    .filter((run) => run.length > 0)
    .filter((run, at) => at === 0 || !isAppended(run))
    .map(joinLines)
    .join("\n\n");
}
