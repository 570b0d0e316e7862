export interface Line {
  text: string;
  /** The text with its spacing evened out, for matching. Of a very long line, only the start. */
  words: string;
  /** An `"attribution"` introduces a quote: "On Monday, Ada wrote:". */
  role: "own" | "blank" | "quoted" | "attribution";
}

/** No mail program writes a longer attribution or footer. This keeps the cost of each pattern constant. */
export const LONGEST_MARKER = 400;
export const WRAP_COLUMN = 72;
const MAX_LINES = 20_000;

/** Whatever follows the last line that is looked at counts as one line of the person's own, so that it is kept. */
export function toLines(text: string): Line[] {
  const texts = text.split("\n", MAX_LINES);
  const lines = texts.map(toLine);
  for (const [at, line] of lines.entries()) if (isOverflow(lines[at - 1], line, lines[at + 1])) line.role = "quoted";
  const rest = text.slice(texts.reduce((length, line) => length + line.length + 1, 0));
  if (rest.trim()) lines.push({ text: rest, words: "…", role: "own" });
  return lines;
}

export const evenSpacing = (text: string): string =>
  text
    .replace(/[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]+/g, "")
    .replace(/\s{2,}|[^\S ]/g, " ")
    .trim();

function toLine(text: string): Line {
  const words = evenSpacing(text.trimStart().slice(0, 2 * LONGEST_MARKER)).slice(0, LONGEST_MARKER);
  // Mailbox files put a ">" before any line that starts with "From ".
  const isQuoted = words.startsWith(">") && !text.startsWith(">From ");
  return { text, words, role: isQuoted ? "quoted" : words ? "own" : "blank" };
}

/** Some programs wrap a quoted line and give its tail no mark. That is not an answer between two quotes. */
function isOverflow(above: Line | undefined, { role, words }: Line, below: Line | undefined): boolean {
  if (role !== "own" || above?.role !== "quoted" || below?.role !== "quoted") return false;
  const wasFull = above.text.length + words.length > WRAP_COLUMN && above.text.length <= WRAP_COLUMN + 8;
  return wasFull && above.text.length > WRAP_COLUMN - 16 && !/[.?!:]$/.test(above.words) && /^\p{Ll}/u.test(words);
}

/** The first line from `start` on that is not blank. */
export function nextFilled(lines: readonly Line[], start: number): number {
  let at = start;
  while (lines[at]?.role === "blank") at++;
  return at;
}

/** A line drawn across the page, or the dot that stands in for a tracking image. */
export const isRule = ({ words }: Line): boolean => /^(?:[-_=*~#+—–]{2,}|\u1427)$/.test(words);
