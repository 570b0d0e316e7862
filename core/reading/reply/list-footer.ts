import { isRule, type Line } from "./lines.js";

const MAX_FOOTER_LINES = 30;
/** The addresses and links of list servers, which are the same in every language, and their stock phrases. */
const LIST_MARK =
  /[-+](?:unsubscribe|leave|off)@|\/listinfo\/|\/(?:mailman3?|postorius|sympa)\/|groups\.google\.com\/|groups\.io\/g\/|SUBED1=|majordomo@|^to unsubscribe\b.*(?:@|http)|^you(?: are|'re)? receiv\w+ this (?:\w+ )?because/i;
const POINTS_AWAY = /@|https?:|unsubscribe|\blist\b|\bgroups?\b/i;
/** No list speaks of itself. */
const FIRST_PERSON = /\bI[ '’]\p{Ll}|\b[Ii]ch\b/u;

const isSeparator = (line: Line): boolean => isRule(line) || /^(?:[—–]|(?:-=){3,}-?)$/.test(line.words);

/** The lines without what a mailing list or a group added below the last of them. */
export function withoutListFooter(lines: readonly Line[]): readonly Line[] {
  let end = lines.length;
  let [isMarked, isEmpty, pointsAway] = [false, true, false];
  for (let at = lines.length - 1; at >= Math.max(lines.length - MAX_FOOTER_LINES, 1); at--) {
    const line = lines[at];
    if (!line || line.depth > 0) break;
    if (FIRST_PERSON.test(line.words)) break;
    const separates = isSeparator(line);
    if (line.words && !separates) {
      [isMarked, isEmpty] = [isMarked || LIST_MARK.test(line.words), false];
      pointsAway ||= POINTS_AWAY.test(line.words);
      continue;
    }
    // Each paragraph of a footer tells the reader where to go. Any other is the person's.
    if (!isEmpty && !pointsAway) break;
    if (separates && isMarked) [end, isMarked] = [at, false];
    [isEmpty, pointsAway] = [true, false];
  }
  return end < lines.length ? lines.slice(0, end) : lines;
}
