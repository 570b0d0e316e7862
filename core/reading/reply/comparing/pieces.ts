// Texts are compared piece by piece, by their letters alone, since mail programs change everything else.

/** A link, or as much of a sentence as is on one line. */
export interface Piece {
  line: number;
  text: string;
  /** What is compared. Empty for marks and rules. */
  key: string;
  /** A link or a picture in brackets, as programs add them when they turn HTML into text. */
  isAside: boolean;
}

/** The key of every link, since gateways rewrite them. */
export const LINK = "@";

/** Four for each line of the longest text. This bounds the memory that a text of nothing but full stops takes. */
const MAX_PIECES = 80_000;

/** A wrapped link goes on below, behind any quote marks. */
const WRAP = String.raw`\n[ >]{0,20}`;
const ASIDE = String.raw`[<[(](?:${WRAP}| )?(?:https?|mailto|tel|cid):(?:[^\s<>[\]()]|${WRAP}){1,2000} ?[>\])]|\[(?:image: [^[\]]{0,200}|\d\d?|[\w.-]{1,60}\.[a-z]{2,10})\]`;
const BARE = String.raw`(?:https?://|www\.)(?:[!#-;=?-Z^-~]|(?<=\S{40})${WRAP}(?=[!-~]{0,80}[%=&/]\w)){1,2000}(?<![.,;:!?)*_\s>])`;
/** Thai and Lao end a sentence with a space. */
const END = String.raw`[.?!:؟।]["'”’)*_]{0,3}[^\S\n]|[。？！：]|[\u0e00-\u0eff] |\n`;
/** Quote marks, and the number of a list's item, which comes and goes with HTML. */
const LEAD = String.raw`(?<![^\n])(?:[ \t>*]|\d\d?[.)] (?=[^\n])){1,80}`;
const BREAK = new RegExp(`(${LEAD})|(${ASIDE})|(${BARE})|${END}`, "gu");
/** The question mark stays, because it tells "Friday?" from the answer "Friday". */
const IGNORED = /[^\p{L}\p{N}?？\p{Extended_Pictographic}✓✗]+/gu;

export const keyOf = (text: string): string => text.normalize("NFD").toLowerCase().replace(IGNORED, "");

/** The marks that some programs quote with in place of ">", such as a bar or the author's initials. */
const OTHER_MARKS = /^(?:[ \t]{0,8}(?:[>|»›│┃▌]|[:#%}](?=\s|$)|\p{L}{1,12}>(?=\s|$))){1,20}/gmu;

export const withUsualMarks = (text: string): string =>
  text.replace(OTHER_MARKS, (marks) => marks.replace(/\p{L}*\S/gu, ">"));

/** Together, the pieces of a line hold all of its text. */
export function toPieces(text: string): Piece[] {
  const pieces: Piece[] = [];
  let [line, start] = [0, 0];

  const add = (words: string, key = keyOf(words), isAside = false): unknown =>
    words && pieces.push({ line, text: words, key, isAside });

  for (const { 0: found, 1: lead, 2: aside, 3: bare, index } of text.matchAll(BREAK)) {
    if (pieces.length >= MAX_PIECES) return pieces.filter((piece) => piece.line < line);
    const link = aside ?? bare;
    add(text.slice(start, lead || link || found === "\n" ? index : index + found.length));
    if (lead) add(lead, "");
    for (const [at, part] of link?.split("\n").entries() ?? []) {
      if (at > 0) line++;
      add(part, at > 0 ? "" : LINK, at > 0 || !bare);
    }
    if (found === "\n") line++;
    start = index + found.length;
  }
  add(text.slice(start));
  return pieces;
}
