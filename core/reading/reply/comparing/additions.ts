// What stands among the copied pieces was added either by a mail program or by the person.
import { isRule, toLine } from "../lines.js";
import type { Placed } from "./copies.js";
import type { History } from "./history.js";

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

  function isTyped({ section, line, isMarked }: Placed, above: Placed | undefined, below: Placed | undefined): boolean {
    if (above && above.copy === below?.copy) return section <= Math.max(known, 1);
    if (section === 0 || section > known) return false;
    // Around a marked quote there is more often a template than an answer.
    return !isMarked || (above?.section === section && (above.line === line || asks(above)));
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
