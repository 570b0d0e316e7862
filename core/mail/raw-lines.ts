import { fromUtf8, KiB } from "../lib/bytes.js";

const [TAB, LF, CR, SPACE, DASH] = [0x09, 0x0a, 0x0d, 0x20, 0x2d];
/** A string of this size is cheap to collect. */
const LONGEST_LEAP = 32 * KiB;

export const isSpace = (byte: number | undefined): boolean => byte === SPACE || byte === TAB;

/** `indexOf` is quick over a long way, but slow to start, which tells on a million short lines. */
function find(bytes: Uint8Array, byte: number, from: number): number {
  const near = Math.min(from + 16, bytes.length);
  for (let at = from; at < near; at++) if (bytes[at] === byte) return at;
  return bytes.indexOf(byte, near);
}

/** As `indexOf`, but faster over megabytes of ASCII, since runtimes search strings with vector code. */
export function findDash(bytes: Uint8Array, from: number): number {
  let at = from;
  for (const near = Math.min(from + KiB, bytes.length); at < near; at++) {
    const byte = bytes[at] as number;
    if (byte === DASH) return at;
    if (byte > 0x7f) return bytes.indexOf(DASH, at);
  }
  while (at < bytes.length) {
    // No leap is longer than the way so far, so a dash that is close wastes little.
    const slice = bytes.subarray(at, at + Math.min(at - from, LONGEST_LEAP));
    const text = fromUtf8(slice);
    const isAscii = text.length === slice.length && !text.includes("\ufffd");
    if (!isAscii || text.includes("-")) break;
    at += slice.length;
  }
  return bytes.indexOf(DASH, at);
}

export const nextLine = (bytes: Uint8Array, at: number): number => find(bytes, LF, at) + 1 || bytes.length;

export function blankLineLength(bytes: Uint8Array, start: number): number {
  let at = start;
  while (bytes[at] === CR) at++;
  return bytes[at] === LF ? at + 1 - start : 0;
}

/** Where a line's text ends, given where the next line starts. */
export function beforeLineBreak(bytes: Uint8Array, lineEnd: number): number {
  let end = bytes[lineEnd - 1] === LF ? lineEnd - 1 : lineEnd;
  while (bytes[end - 1] === CR) end--;
  return end;
}
