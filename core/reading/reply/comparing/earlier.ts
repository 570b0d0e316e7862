import { toPieces, withUsualMarks } from "./pieces.js";

/** Anything shorter turns up by chance, so it is looked for only where a message starts or a copy goes on. */
const GRAM = 6;
const MAX_CANDIDATES = 16;

export interface Span {
  start: number;
  end: number;
}

/** The keys of the earlier messages as one string, with an index that finds a key in time proportional to the key. */
export class Earlier {
  readonly letters: string;
  readonly #messages: Span[] = [];
  /** For each place where a piece starts: its length. */
  readonly #lengths: Int32Array;
  readonly #byFirstKey = new Map<string, number>();
  /** For each hash of a gram: how often it occurs, and its last place. For each place: the one before with its hash. */
  readonly #counts: Int32Array;
  readonly #last: Int32Array;
  readonly #before: Int32Array;

  /** The texts are oldest first. Of two places that fit equally well, the newer wins. */
  constructor(texts: readonly string[]) {
    const keys: string[] = [];
    let end = 0;
    for (const text of texts) {
      const start = end;
      for (const { key } of toPieces(withUsualMarks(text))) {
        if (!key) continue;
        if (end === start) this.#byFirstKey.set(key, start);
        end += key.length;
        keys.push(key);
      }
      this.#messages.push({ start, end });
      end++;
      keys.push("\n");
    }
    this.letters = keys.join("");
    this.#lengths = new Int32Array(end);
    let place = 0;
    for (const key of keys) {
      if (key !== "\n") this.#lengths[place] = key.length;
      place += key.length;
    }
    this.#counts = new Int32Array(2 ** Math.ceil(Math.log2(end + 1)));
    this.#last = new Int32Array(this.#counts.length).fill(-1);
    this.#before = new Int32Array(end);
    for (let at = 0; at + GRAM <= end; at++) {
      const hash = this.#hash(this.letters, at);
      this.#counts[hash] = (this.#counts[hash] ?? 0) + 1;
      this.#before[at] = this.#last[hash] ?? -1;
      this.#last[hash] = at;
    }
  }

  #hash(text: string, start: number): number {
    let hash = 0;
    for (let at = start; at < start + GRAM; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
    return (hash ^ (hash >>> 15)) & (this.#counts.length - 1);
  }

  /** Some of the places that have this key. They are found by its rarest gram, as many sentences start alike. */
  placesOf(key: string): number[] {
    const first = this.#byFirstKey.get(key);
    const places = first === undefined ? [] : [first];
    let rarest = { offset: 0, count: Number.POSITIVE_INFINITY, place: -1 };
    for (let offset = 0; offset + GRAM <= key.length && rarest.count > 1; offset++) {
      const hash = this.#hash(key, offset);
      const count = this.#counts[hash] ?? 0;
      if (count < rarest.count) rarest = { offset, count, place: this.#last[hash] ?? -1 };
    }
    for (let at = rarest.place, tries = 0; at >= rarest.offset && tries < MAX_CANDIDATES; tries++) {
      if (this.letters.startsWith(key, at - rarest.offset)) places.push(at - rarest.offset);
      at = this.#before[at] ?? -1;
    }
    return places;
  }

  /** The key of the piece that starts at a place, if one does. */
  pieceAt(place: number): string {
    return this.letters.slice(place, place + (this.#lengths[place] ?? 0));
  }

  messageAt(place: number): Span {
    return this.#messages.find(({ end }) => place < end) ?? { start: place, end: place };
  }
}
