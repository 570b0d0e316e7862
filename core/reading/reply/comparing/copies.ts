// Follows the earlier messages through a text. Whether a copy is history is for `history.ts` to say.
import type { Earlier, Span } from "./earlier.js";
import { keyOf, LINK, type Piece } from "./pieces.js";

/** A piece of the new message, with what its layout says of it. */
export interface Placed extends Piece {
  /** How many introductions are above it. */
  section: number;
  /** Its line has a quote mark of any kind. */
  isMarked: boolean;
  /** The copy that it is in, and the place in the earlier messages that it stands for. */
  copy?: Copy | undefined;
  place?: number;
  /** It has words of the person's too, as a line of a form that was filled in. */
  isChanged?: boolean;
}

/** Pieces that follow one another in an earlier message. In the new one, answers may stand between them. */
export interface Copy extends Span {
  message: Span;
  pieces: Placed[];
  /** The copy that it interrupts. */
  host?: Copy;
}

/** An answer that repeats earlier words starts a copy of its own, after which the interrupted one goes on. */
const OPEN_COPIES = 4;
const LOOK_AHEAD = 200;
/** Enough letters to show where a sentence starts, after an answer that has no full stop. */
const SENTENCE_START = 12;
/** Links and the numbers of a list may be missing from a copy. */
const LEFT_OUT = new RegExp(String.raw`${LINK}{0,4}\d{0,2}`, "y");
const ENDS_SENTENCE = /[.?!:。？！：]\s*$/;

/** Gives each piece its copy, if it has one. A piece in which an answer runs into a copy comes back as two. */
export function findCopies(pieces: readonly Placed[], earlier: Earlier): { pieces: Placed[]; copies: Copy[] } {
  const { letters } = earlier;
  const ownLetters = pieces.map(({ key }) => key).join("");
  const found: Placed[] = [];
  const copies: Copy[] = [];
  let open: Copy[] = [];
  let above: Placed | undefined;
  let offset = 0;

  function add(piece: Placed, copy: Copy, place: number, length = piece.key.length): true {
    copy.pieces.push(Object.assign(piece, { copy, place }));
    copy.end = place + length;
    if (open[0] === copy) return true;
    for (const other of open.slice(0, Math.max(open.indexOf(copy), 0))) if (other !== copy.host) other.host ??= copy;
    open = [copy, ...open.filter((other) => other !== copy)].slice(0, OPEN_COPIES);
    return true;
  }

  /** "Thanks" below a quote is the person's, even if the quoted message went on with that word. */
  function mayJoin(piece: Placed, { pieces: copied }: Copy): boolean {
    const [first, last] = [copied[0], copied.at(-1)];
    if (!first || !last) return false;
    if (last.section !== piece.section) return last.section > 0 && above?.section !== piece.section;
    if (piece.isMarked) return first.isMarked || copied.length > 1 || last.key.length >= SENTENCE_START;
    if (!first.isMarked || piece.isAside) return true;
    // Some programs wrap a quoted line, and give its tail no mark.
    const isTail = piece.line <= last.line + 1 && (piece.key === LINK || !ENDS_SENTENCE.test(last.text.slice(-8)));
    return last === above && (isTail || piece.line === last.line || piece.key.length >= SENTENCE_START);
  }

  function goesOn(piece: Placed, copy: Copy): boolean {
    LEFT_OUT.lastIndex = copy.end;
    const furthest = copy.end + (LEFT_OUT.exec(letters)?.[0].length ?? 0);
    for (let place = copy.end; place <= furthest; place++) {
      if (letters.startsWith(piece.key, place)) return add(piece, copy, place);
    }
    return false;
  }

  /** The answer "Yes" was taken for the start of the next sentence, "Yes, we can", and here is that sentence. */
  function replacesLast(piece: Placed, copy: Copy): boolean {
    const last = copy.pieces.at(-1);
    if (last?.place === undefined || (last.isMarked && !piece.isMarked) || piece.key === LINK) return false;
    if (last.place + piece.key.length < copy.end || !letters.startsWith(piece.key, last.place)) return false;
    last.copy = undefined;
    copy.pieces.pop();
    return add(piece, copy, last.place);
  }

  /** Of several places that have the piece, the best goes on the longest as the message does. */
  function startsCopy(piece: Placed): boolean {
    let [place, best] = [-1, 0];
    for (const candidate of piece.key === LINK ? [] : earlier.placesOf(piece.key)) {
      let reach = piece.key.length;
      while (reach < LOOK_AHEAD && letters.charCodeAt(candidate + reach) === ownLetters.charCodeAt(offset + reach))
        reach++;
      if (reach > best) [place, best] = [candidate, reach];
    }
    if (place < 0) return false;
    const copy = { start: place, end: place, message: earlier.messageAt(place), pieces: [] };
    copies.push(copy);
    return add(piece, copy, place);
  }

  function sharesLine(piece: Placed, copy: Copy): boolean {
    const at = piece.key.lastIndexOf(letters.slice(copy.end, copy.end + SENTENCE_START));
    if (at > 0 && letters.startsWith(piece.key.slice(at), copy.end)) {
      found.push(splitOff(piece, at));
      return add(piece, copy, copy.end);
    }
    const expected = piece.key.length < LOOK_AHEAD ? earlier.pieceAt(copy.end) : "";
    piece.isChanged = expected !== "" && piece.key.startsWith(expected);
    return piece.isChanged && add(piece, copy, copy.end, expected.length);
  }

  for (const piece of pieces) {
    const { length } = piece.key;
    if (length > 0) {
      const near = open.filter((copy) => mayJoin(piece, copy));
      const isCopied =
        near.some((copy) => goesOn(piece, copy) || replacesLast(piece, copy)) ||
        startsCopy(piece) ||
        near.some((copy) => sharesLine(piece, copy));
      if (isCopied || !piece.isAside) above = piece;
    }
    found.push(piece);
    offset += length;
  }
  return { pieces: found, copies };
}

/** Takes the words that make up the first letters of its key away from a piece. */
function splitOff(piece: Placed, letters: number): Placed {
  let at = piece.text.length;
  for (let left = piece.key.length - letters; left > 0 && at > 0; ) left -= keyOf(piece.text.charAt(--at)).length;
  const start = { ...piece, text: piece.text.slice(0, at), key: piece.key.slice(0, letters) };
  Object.assign(piece, { text: piece.text.slice(at), key: piece.key.slice(letters) });
  return start;
}
