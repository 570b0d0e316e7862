// What stands among the copied pieces was added either by a mail program or by the person.
import { readField } from "../header-block.js";
import { ADDRESS, DATE, isRule, type Line, LONGEST_MARKER, TIME, toLine } from "../lines.js";
import { isImpersonal } from "../phrases.js";
import type { Placed } from "./copies.js";
import type { History } from "./history.js";

/** The app's line at the top of its mail, which the text that it stored may lack. */
const DELIMITER = /above this line|^[-#=_]{2}.*[-#=_]{2}$/i;
const MAX_INTRODUCTION_LINES = 8;
const ASKS = /[?？:：]\s*$/;
const asks = ({ text }: Placed): boolean => ASKS.test(text.slice(-8));

/** The pieces of the history, with the marks, links and pictures that programs put among them. */
export function oldPieces(pieces: readonly Placed[], { copies }: History): Set<Placed> {
  const old = new Set(pieces.filter(({ copy, isChanged }) => copy && copies.has(copy) && !isChanged));
  for (const [at, piece] of pieces.entries()) {
    const above = pieces[at - 1];
    if (above && old.has(above) && trails(piece, above, pieces[at + 1])) old.add(piece);
  }
  let below: Placed | undefined;
  for (const piece of pieces.toReversed()) {
    const leads = !piece.key || (piece.isAside && piece.text.startsWith("["));
    if (leads && below && old.has(below)) old.add(piece);
    below = piece;
  }
  return old;
}

function trails(piece: Placed, above: Placed, below: Placed | undefined): boolean {
  const startsLine = above.line < piece.line;
  // A link in brackets on a line of its own may be the answer.
  if (piece.key) return piece.isAside && !(startsLine && asks(above));
  // A bullet or a signature's separator belongs to what follows it.
  return piece.isAside || !startsLine || !(below?.line === piece.line || isRule(toLine(piece.text)));
}

/** What the person typed into the history. */
export function typedPieces(pieces: readonly Placed[], old: ReadonlySet<Placed>, { sections }: History): Set<Placed> {
  // Below a message that is not known, any addition may have come with that message.
  let known = 0;
  while (sections.has(known + 1)) known++;

  function isTyped(
    { section, line, text, isMarked }: Placed,
    above: Placed | undefined,
    below: Placed | undefined,
  ): boolean {
    if (above && above.copy === below?.copy) return section <= Math.max(known, 1);
    const last = above?.section === section ? above : undefined;
    if (section === 0 || section > known + 1) return false;
    // What is left of a message that was cut short may be too little to know it by.
    if (section > known) return !isMarked && last !== undefined && /[?？]$/.test(last.key);
    if (!last && DELIMITER.test(text.slice(0, LONGEST_MARKER))) return false;
    // Around a marked quote there is more often a template than an answer.
    return !isMarked || (last !== undefined && (last.line === line || asks(last)));
  }

  const typed = new Set<Placed>();
  let above: Placed | undefined;
  let run: Placed[] = [];
  for (const piece of [...pieces, undefined]) {
    if (piece && !old.has(piece)) {
      run.push(piece);
    } else if (!piece || piece.copy) {
      for (const each of run) if (isTyped(each, above, piece)) typed.add(each);
      [above, run] = [piece, []];
    }
  }
  return typed;
}

/**
 * The lines that introduce a copied message in a way that the layout did not know. Right above such a message, a date
 * is enough for a few labelled lines, and a date and an address for a sentence.
 */
export function unknownIntroductions(lines: readonly Line[], { copies }: History): number[] {
  return [...copies].flatMap(({ start, message, pieces }) => {
    const end = start === message.start ? (pieces[0]?.line ?? 0) : 0;
    const near = Array.from({ length: Math.min(end, MAX_INTRODUCTION_LINES) }, (_, step) => end - 1 - step);
    const wordsAt = (at: number): string => lines[at]?.words ?? "";
    const filled = near.slice(near.findIndex(wordsAt));
    const labelled = filled.slice(
      0,
      [...filled, -1].findIndex((at) => !readField(wordsAt(at))),
    );
    if (labelled.length > 3 && DATE.test(wordsAt(labelled.at(-2) ?? -1))) return labelled;
    const text = wordsAt(filled[0] ?? -1);
    const signs = [DATE.test(text), TIME.test(text), ADDRESS.test(text), /[:：]$/.test(text)].filter(Boolean);
    return signs.length > (text.includes(">") ? 1 : 2) && !/[.!?]$/.test(text) && isImpersonal(text)
      ? filled.slice(0, 1)
      : [];
  });
}
