// The app's own line at the top of its mail, such as "Reply above this line".
import type { Introduction } from "./introductions.js";
import { evenSpacing, type Line, unquoted } from "./lines.js";
import { withoutSignature } from "./signature.js";

interface Delimiter {
  /** The first of the lines that were typed into the quote above it, and its own line. */
  start: number;
  at: number;
  /** The app's message starts at its delimiter, so what stands between the introduction and that is the person's. */
  typed: string;
}

/** Where a person's words end on the delimiter's own line. Without this, they may be the app's: "Please reply…". */
const END_OF_WORDS = /(?<=[.!?。]) ?(?:[-#=*_]{2,8} ?)?$|[-#=*_]{2,8} ?$/;

export function findDelimiter(
  lines: readonly Line[],
  introductions: readonly Introduction[],
  delimiter = "",
): Delimiter | undefined {
  const wanted = evenSpacing(delimiter);
  const at = wanted ? lines.findIndex(({ text, words }) => words.includes(wanted) || text.includes(wanted)) : -1;
  const line = lines[at];
  if (!line) return undefined;
  const [introduction, older] = introductions.filter(({ start, isPasted }) => start <= at && !isPasted);
  // Further down, it tops an older message, and what is above it there is history.
  if (older || (introduction?.end ?? 0) > at || line.depth > 1) return { start: at, at, typed: "" };

  const isInside = (above: Line | undefined): boolean => above?.role === line.role || above?.role === "blank";
  let start = at;
  if (introduction || line.role === "quoted")
    while (start > (introduction?.end ?? 0) && isInside(lines[start - 1])) start--;
  const above = withoutSignature(lines.slice(start, at)).map((typed) => unquoted(typed, 1).trimEnd());

  const text = line.text.includes(wanted) ? unquoted(line, 1) : line.words;
  const before = text.slice(0, Math.max(text.indexOf(wanted), 0));
  const beside = before.slice(0, END_OF_WORDS.exec(before)?.index ?? 0);
  return { start, at, typed: [...above, /[\p{L}\d]/u.test(beside) ? beside : ""].join("\n").trim() };
}
