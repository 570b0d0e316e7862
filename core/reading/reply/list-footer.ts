import type { HeaderLookup } from "../../mail/headers/decoded.js";
import { isRule, type Line, leadsIn, lineAbove } from "./lines.js";

const MAX_FOOTER_LINES = 30;
const LIST_HEADERS = ["list-id", "list-unsubscribe", "list-post", "mailing-list", "x-mailing-list"];
/** The addresses and links of list servers, which are the same in every language. */
const SERVER_MARK =
  /[-+](?:unsubscribe|leave|off)@|\/listinfo\/|\/(?:mailman3?|postorius|sympa)\/|groups\.google\.com\/|groups\.io\/g\/|SUBED1=|majordomo@/i;
const STOCK_PHRASE = /^to unsubscribe\b.*(?:@|http)|^you(?: are|'re)? receiv\w+ this (?:\w+ )?because/i;
const POINTS_AWAY = /@|https?:|unsubscribe|\blist\b|\bgroups?\b/i;
/** No list speaks of itself. */
const FIRST_PERSON = /\bI[ '’]\p{Ll}|\b[Ii]ch\b/u;

const isSeparator = (line: Line): boolean => isRule(line) || /^(?:[—–]|(?:-=){3,}-?)$/.test(line.words);

/** As list servers draw it, and people seldom do. */
const SERVER_RULE = /^(?:--|_{30,}|(?:-=){3,}-?)$/;

/**
 * The lines without what a mailing list or a group added below the last of them. People paste such footers too, so
 * where no header names a list, the footer must have both the rule and the address of a list server.
 */
export function withoutListFooter(lines: readonly Line[], lookUp: HeaderLookup): readonly Line[] {
  if (!lines.slice(-MAX_FOOTER_LINES).some(isSeparator)) return lines;
  const isFromList =
    LIST_HEADERS.some((name) => lookUp(name).length > 0) || /list|bulk/i.test(lookUp("precedence").join());
  let end = lines.length;
  let [isMarked, isEmpty, pointsAway] = [false, true, false];
  for (let at = lines.length - 1; at >= Math.max(lines.length - MAX_FOOTER_LINES, 1); at--) {
    const line = lines[at];
    if (!line || line.depth > 0) break;
    if (FIRST_PERSON.test(line.words)) break;
    const separates = isSeparator(line);
    if (line.words && !separates) {
      [isMarked, isEmpty] = [
        isMarked || SERVER_MARK.test(line.words) || (isFromList && STOCK_PHRASE.test(line.words)),
        false,
      ];
      pointsAway ||= POINTS_AWAY.test(line.words);
      continue;
    }
    // Each paragraph of a footer tells the reader where to go. Any other is the person's.
    if (!isEmpty && !pointsAway) break;
    if (separates && leadsIn(lineAbove(lines, at))) break;
    if (separates && isMarked && (isFromList || SERVER_RULE.test(line.words))) [end, isMarked] = [at, false];
    [isEmpty, pointsAway] = [true, false];
  }
  return end < lines.length ? lines.slice(0, end) : lines;
}
