// Tells the copies that are history from those in which a person merely says the same again.
import { GREETING } from "../phrases.js";
import type { Copy, Placed } from "./copies.js";
import type { Earlier, Span } from "./earlier.js";

/** In letters. Nobody repeats a dozen words by chance, nor half as many that make up a whole message. */
const LONG = 48;
const LONG_MESSAGE = 28;
/** Messages of one sender end alike, so a message is recognised by most of its first letters. */
const OPENING = 150;
const MOST = 2 / 3;

export interface History {
  copies: Set<Copy>;
  /** The sections that hold an earlier message. Whatever else is in them was added. */
  sections: Set<number>;
}

/** `isInHistory` says whether the layout alone takes a piece for history. */
export function historyAmong(
  copies: readonly Copy[],
  pieces: readonly Placed[],
  earlier: Earlier,
  isInHistory: (piece: Placed) => boolean,
): History {
  const firstWords = pieces.find(({ key, text }) => key && !GREETING.test(text.slice(0, 100).trim()));
  const sizes = new Map(copies.map((copy) => [copy, sizeOf(earlier.letters.slice(copy.start, copy.end))]));
  const size = (copy: Copy): number => sizes.get(copy) ?? 0;
  // A mail program copies each passage once, so a second and shorter copy is the person's.
  const isTaken = new Uint8Array(earlier.letters.length);
  const history = new Set<Copy>();
  const openings = new Map<Span, number>();
  const isQuoted = (message: Span): boolean =>
    (openings.get(message) ?? 0) >= MOST * Math.min(message.end - message.start, OPENING);

  const order = new Map(copies.map((copy, at) => [copy, at]));
  const starts = new Set(copies.map(({ start }) => start));
  const openers = copies.filter(({ start, message }) => start === message.start).reverse();
  const openerOfSection = new Map(openers.map((copy) => [copy.pieces[0]?.section, copy]));

  function isHistory(copy: Copy, first: Placed): boolean {
    const { start, end, message, host } = copy;
    const isLong = size(copy) >= LONG;
    // Only a newer message can have been typed into an older one.
    if (host && history.has(host)) return host.start < message.start && (first.isMarked || isLong || isQuoted(message));
    if (first.isMarked) return true;
    if (isInHistory(first)) return isLong || isQuoted(message) || openerOfSection.get(first.section) === copy;
    // Among the person's own lines, a citation from the middle of a sentence is part of what they say.
    if (isLong) return earlier.pieceAt(start) !== "";
    if (start > message.start) return false;
    const isBelowWords = first.line > (firstWords?.line ?? first.line);
    // Only part of a message counts if it goes on below, with its own history.
    if (end < message.end) return isBelowWords && starts.has(end);
    const asks = /[?？]/.test(earlier.letters.slice(start, end));
    if (!isBelowWords) return asks && size(copy) >= LONG_MESSAGE;
    return asks || size(copy) >= LONG_MESSAGE || isInTurn(copy);
  }

  /** It stands where the thread has it: below a newer message, and above an older one. */
  function isInTurn(copy: Copy): boolean {
    const at = order.get(copy) ?? 0;
    const [above, below] = [copies[at - 1], copies[at + 1]];
    if (!above || !below || !history.has(above) || !history.has(below)) return false;
    return above.start > copy.start && copy.start > below.start;
  }

  for (const copy of copies.toReversed().sort((one, other) => size(other) - size(one))) {
    const {
      start,
      end,
      message,
      pieces: [first],
    } = copy;
    if (!first || !isTaken.subarray(start, end).includes(0) || !isHistory(copy, first)) continue;
    history.add(copy);
    isTaken.fill(1, start, end);
    openings.set(message, (openings.get(message) ?? 0) + Math.max(Math.min(end, message.start + OPENING) - start, 0));
  }
  const quoted = [...history].filter(({ message }) => isQuoted(message));
  const sections = new Set(quoted.flatMap((copy) => copy.pieces.map(({ section }) => section)));

  // Further down, a long passage does come twice: each message has its sender's signature.
  const top = copies.findIndex((copy) => history.has(copy));
  for (const copy of top < 0 ? [] : copies.slice(top)) {
    if (size(copy) >= LONG && earlier.pieceAt(copy.start)) history.add(copy);
  }
  return { copies: history, sections };
}

/** A Chinese or Japanese character says as much as two or three letters. */
const sizeOf = (key: string): number => key.length + 1.5 * (key.match(/[\u3040-\u9fff]/g)?.length ?? 0);
