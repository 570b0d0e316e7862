import { hasAnswersInside } from "./answers-inside.js";
import { findDelimiter } from "./delimiter.js";
import { authorField } from "./header-block.js";
import type { Introduction } from "./introductions.js";
import { type Layout, unmarkedHistory } from "./layout.js";
import { joinLines, type Line } from "./lines.js";
import { withoutListFooter } from "./list-footer.js";
import { joinPassages, toPassages } from "./passages.js";
import { withoutSignature } from "./signature.js";

/** What the person newly wrote. Where that is nothing, the whole text: better too much than an empty message. */
export async function replyText(layout: Layout, html?: string, delimiter?: string): Promise<string> {
  return (layout.purpose !== "forward" && (await newWords(layout, html, delimiter))) || layout.text.trim();
}

async function newWords(layout: Layout, html: string | undefined, delimiter: string | undefined): Promise<string> {
  const { introductions, purpose, thread } = layout;
  const lines = withoutListFooter(layout.lines, thread.lookUp);
  const cut = findDelimiter(lines, introductions, delimiter);
  if (purpose === "first" && !cut) return joinLines(withoutSignature(lines));

  // In a quote, a delimiter introduces the history as an attribution does. Outside one, all below it is history.
  const isCutUnmarked = cut !== undefined && lines[cut.at]?.role === "own";
  if (cut) for (const line of lines.slice(cut.start, cut.at + 1)) if (line.role === "quoted") line.role = "attribution";
  const history = unmarkedHistory(layout);
  const end = Math.min(history?.start ?? lines.length, isCutUnmarked ? cut.start : lines.length);
  const passages = toPassages(lines.slice(0, end), end < lines.length);

  const [top] = passages;
  if (top?.quote.length === 0 && passages.length === 1 && !cut?.typed) {
    const introduction = history ?? introductions.find(({ isPasted }) => !isPasted);
    const earlier = earlierMessage(lines, introductions, Math.max(startBelow(introduction), cut ? cut.at + 1 : -1));
    // Words that were typed into the earlier message cannot be told from it, so all of it is kept.
    const evidence = {
      above: top.own,
      earlier,
      author: thread.from,
      html,
      authorLabel: authorField(introduction?.fields ?? [])?.label,
      isUnmarked: !earlier.find(({ words }) => words)?.depth,
    };
    if (await hasAnswersInside(evidence)) return `${joinLines(top.own)}\n\n${joinLines(earlier)}`;
  }
  if (!cut?.typed) return joinPassages(passages);
  const below = top?.quote.length === 0 ? 1 : 0;
  return [joinPassages(passages.slice(0, below)), cut.typed, joinPassages(passages.slice(below))]
    .filter(Boolean)
    .join("\n\n");
}

const startBelow = (introduction: Introduction | undefined): number =>
  introduction ? introduction.end - (introduction.runsOn === undefined ? 0 : 1) : -1;

/** The message that is answered, without the older ones below it. With no known start, it starts at the first quote. */
function earlierMessage(lines: readonly Line[], introductions: readonly Introduction[], knownStart: number): Line[] {
  const start = knownStart < 0 ? lines.findIndex(({ role }) => role === "quoted") : knownStart;
  return start < 0 ? [] : lines.slice(start, introductions.find((older) => older.start > start)?.start);
}
