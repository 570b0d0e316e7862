// A request body that is encoded as it is sent, so that no encoded copy of a message is ever held whole.
import { KiB } from "../../../../core/lib/bytes.js";
import { base64 } from "../../../../core/lib/encoding.js";

/** Bytes, text (which is sent as UTF-8), or a sequence of them that can be read more than once. */
export type Body = Uint8Array | string | Iterable<Body>;

/** A whole number of base64 lines, and small enough for the strings made from it to be collected at once. */
const STEP = 57 * (KiB / 2);

const encoder = new TextEncoder();

/** A generator can be read only once, but a body is read to measure it, to sign it and to send it. */
export const lazily = <T>(generate: () => Iterator<T>): Iterable<T> => ({ [Symbol.iterator]: generate });

function* leavesOf(content: Body): Generator<Uint8Array | string> {
  if (typeof content === "string" || content instanceof Uint8Array) yield content;
  else for (const inner of content) yield* leavesOf(inner);
}

/** The content's bytes, in steps of one size up to the last. Each is good until the next is asked for. */
export const stepsOf = (content: Body): Iterable<Uint8Array> =>
  lazily(() => (content instanceof Uint8Array ? slices(content) : gather(content)));

function* slices(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += STEP) yield bytes.subarray(at, at + STEP);
}

function* gather(content: Body): Generator<Uint8Array> {
  // A character of up to four bytes may straddle the end of a step.
  const buffer = new Uint8Array(STEP + 3);
  let filled = 0;
  for (const leaf of leavesOf(content)) {
    for (let at = 0; at < leaf.length; ) {
      const { read, written } = copy(leaf, at, buffer.subarray(filled));
      at += read;
      filled += written;
      if (filled < STEP) continue;
      yield buffer.subarray(0, STEP);
      buffer.copyWithin(0, STEP, filled);
      filled -= STEP;
    }
  }
  if (filled > 0) yield buffer.subarray(0, filled);
}

function copy(leaf: Uint8Array | string, at: number, room: Uint8Array): { read: number; written: number } {
  if (typeof leaf === "string") return encoder.encodeInto(leaf.slice(at, at + room.length), room);
  const piece = leaf.subarray(at, at + room.length);
  room.set(piece);
  return { read: piece.length, written: piece.length };
}

export const mapSteps = (content: Body, encode: (step: Uint8Array) => Body): Body =>
  lazily(function* () {
    for (const step of stepsOf(content)) yield encode(step);
  });

export const inBase64 = (content: Body): Body => mapSteps(content, base64);
