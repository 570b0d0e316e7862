// The last step of reading a reply. What `replyText` concluded from the layout is corrected by comparing: history that
// it kept is taken out, and answers that it took for history are put back. Starting from its result keeps what only
// the parser knew, such as the marks in the HTML and the app's delimiter.
import { markAttributions } from "../attribution.js";
import { type Layout, layOut, unmarkedHistory } from "../layout.js";
import { isRule, joinLines, type Line, toLine, unquoted } from "../lines.js";
import { isAppended } from "../passages.js";
import type { Thread } from "../purpose.js";
import { withoutSignature } from "../signature.js";
import { oldPieces, typedPieces } from "./additions.js";
import { findCopies, type Placed } from "./copies.js";
import { Earlier, type Span } from "./earlier.js";
import { historyAmong } from "./history.js";
import { toPieces, withUsualMarks } from "./pieces.js";

/** How much is compared of the message, and how much of the earlier ones together. */
export const MAX_CHARACTERS = 1_000_000;

export function corrected(text: string, thread: Thread, reply: string, texts: readonly string[]): string {
  const usual = withUsualMarks(text.slice(0, MAX_CHARACTERS)) + text.slice(MAX_CHARACTERS);
  const layout = layOut({ text: usual }, thread);
  const { lines } = layout;
  const introductions = introductionsOf(layout);
  const sections = sectionsOf(lines, introductions);
  const unmarkedStart = unmarkedHistory(layout)?.start ?? lines.length;
  const isInHistory = (at: number): boolean => at >= unmarkedStart || !/own|blank/.test(lines[at]?.role ?? "");

  const earlier = new Earlier(texts);
  const { pieces, copies } = findCopies(placedPieces(lines, sections), earlier);
  const history = historyAmong(copies, pieces, earlier, ({ line }) => isInHistory(line));
  const kept = history.copies.size > 0 && keptLines(usual === text ? lines : layOut({ text }, thread).lines, reply);
  if (!kept) return reply;

  const old = oldPieces(pieces, history);
  const typed = typedPieces(pieces, old, history);
  const introduces = (at: number): boolean => at < (introductions[(sections[at] ?? 0) - 1]?.end ?? 0);

  // Where the layout showed no reply, all was kept. With the history and the new words found, older messages can go.
  const keptAll = layout.purpose !== "reply" || lines.every(({ words }, at) => !words || isInHistory(at));
  if (keptAll && history.sections.has(1)) {
    const hasWords = pieces.some(
      (piece) => piece.key && piece.section <= 1 && !old.has(piece) && !introduces(piece.line),
    );
    for (const [at, section] of sections.entries())
      if (section > 1 && (lines[at]?.depth || (hasWords && isInHistory(at)))) kept[at] = undefined;
  }

  const byLine = lines.map((): Placed[] => []);
  for (const piece of pieces) byLine[piece.line]?.push(piece);

  const firstOld = pieces.find((piece) => old.has(piece))?.line ?? 0;
  // `replyText` can take a line with no mark for a quote's tail, or for more of a quote whose marks it does not know.
  for (const [at, line] of lines.entries()) {
    const isTail =
      line.role === "quoted" && /^[^\s>]/.test(line.text) && byLine[at - 1]?.some((piece) => old.has(piece));
    if (isTail || (usual !== text && at > firstOld && !isInHistory(at))) kept[at] ??= line;
  }

  const rest = lines.map((line, at): Line | undefined => {
    const all = byLine[at] ?? [];
    const isIntroduction = introduces(at) && history.sections.has(sections[at] ?? 0);
    if (!isIntroduction && kept[at] && !all.some((piece) => old.has(piece))) return kept[at];
    if (line.role === "blank") return line;
    // Some programs go on with the earlier message in the last line of its introduction.
    const start = isIntroduction ? all.findIndex((piece) => old.has(piece)) : 0;
    const left = start < 0 ? [] : all.slice(start).filter((piece) => !old.has(piece) && (kept[at] || typed.has(piece)));
    const words = unquoted(toLine(left.map((piece) => piece.text).join("")), line.depth).trim();
    return words ? toLine(words) : undefined;
  });
  // A person who sends the same words again has still said them.
  const onlyQuotes = keptAll && (introductions.length > 0 || pieces.some(({ isMarked }) => isMarked));
  return joinRuns(rest) || (onlyQuotes ? "" : reply);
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

/** For each line, how many introductions start above it or on it. */
function sectionsOf(lines: readonly Line[], introductions: readonly Span[]): number[] {
  let section = 0;
  return lines.map((_, at) => ((introductions[section]?.start ?? lines.length) <= at ? ++section : section));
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
