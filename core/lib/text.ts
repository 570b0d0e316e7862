// Controls could move a cursor or start a new line; direction overrides could make one address read as another.
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]+/gu;

/** Makes text from mail safe to show on one line of a terminal, a log or a header. */
export const oneLine = (text: string): string => text.replace(UNPRINTABLE, " ").trim();

export function truncate(text: string, length: number): string {
  if (text.length <= length) return text;
  return `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

const STEP = 4096;

/** Cuts a text up for `replace`, which keeps all of its matches in memory at once: a gigabyte, for 25 MiB of them. */
export function inSteps(text: string): string[] {
  const steps: string[] = [];
  for (let at = 0; at < text.length; at += STEP) steps.push(text.slice(at, at + STEP));
  return steps;
}

/** One UTF-16 unit as JSON escapes it. */
export const unicodeEscape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** A set, from a list with white space between its names. */
export const names = (list: string): Set<string> => new Set(list.split(/\s+/));
