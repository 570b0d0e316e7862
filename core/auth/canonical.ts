// The forms in which headers and bodies are signed (RFC 6376, 3.4). A bare LF counts as CRLF, as in a saved file.

import { KiB } from "../lib/bytes.js";
import { base64 } from "../lib/encoding.js";
import { sha256OfChunks } from "../lib/stream-hash.js";

export type Form = "simple" | "relaxed";

export interface BodyHash {
  /** In base64. */
  hash: string;
  /** Of the canonical body. */
  length: number;
}

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const STEP = 64 * KiB;

/** Takes and gives one character per byte. The result has no final line break. */
export function canonicalField(text: string, form: Form): string {
  if (form === "simple") return text.replace(/\r?\n$/, "").replace(/\r?\n/g, "\r\n");
  const line = text.replace(/\r?\n/g, "").replace(/[ \t]+/g, " ");
  const colon = line.indexOf(":");
  return `${line.slice(0, colon).trim().toLowerCase()}:${line.slice(colon + 1).replace(/^ | $/g, "")}`;
}

export async function hashBody(body: Uint8Array, form: Form): Promise<BodyHash> {
  const isRelaxed = form === "relaxed";
  const end = endOfText(body, isRelaxed);
  // A step of nothing but bare LFs doubles in size.
  const buffer = new Uint8Array(2 * Math.min(STEP, end));
  let length = 0;
  const counted = (chunk: Uint8Array): Uint8Array => {
    length += chunk.length;
    return chunk;
  };
  function* chunks(): Generator<Uint8Array> {
    for (let at = 0; at < end; at += STEP) {
      const step = body.subarray(at, Math.min(at + STEP, end));
      if (isCanonical(step, body[at - 1], isRelaxed)) yield counted(step);
      else yield counted(buffer.subarray(0, rewrite(body, at, at + step.length, isRelaxed, buffer)));
    }
    if (end > 0 || !isRelaxed) yield counted(Uint8Array.of(CR, LF));
  }
  const hash = base64(await sha256OfChunks(chunks()));
  return { hash, length };
}

/** Where the body ends without its final line break and the empty lines after it. */
function endOfText(body: Uint8Array, isRelaxed: boolean): number {
  let end = body.length;
  for (;;) {
    const last = body[end - 1];
    if (last === LF) end -= body[end - 2] === CR ? 2 : 1;
    else if (isRelaxed && (last === SPACE || last === TAB)) end--;
    else return end;
  }
}

/** Base64, the bulk of large mail, needs no rewriting, and searching it is quicker than copying it. */
function isCanonical(step: Uint8Array, byteBefore: number | undefined, isRelaxed: boolean): boolean {
  if (isRelaxed && (step.includes(SPACE) || step.includes(TAB))) return false;
  for (let at = step.indexOf(LF); at >= 0; at = step.indexOf(LF, at + 1)) {
    if ((at > 0 ? step[at - 1] : byteBefore) !== CR) return false;
  }
  return true;
}

/** Gives the number of bytes written. It stands apart because the same loop is ten times slower in a generator. */
function rewrite(body: Uint8Array, start: number, end: number, isRelaxed: boolean, into: Uint8Array): number {
  let length = 0;
  for (let at = start; at < end; at++) {
    const byte = body[at] as number;
    if (byte > SPACE) {
      into[length++] = byte;
    } else if (isRelaxed && (byte === SPACE || byte === TAB)) {
      const next = body[at + 1];
      const isDropped = next === SPACE || next === TAB || next === LF || (next === CR && body[at + 2] === LF);
      if (!isDropped) into[length++] = SPACE;
    } else {
      if (byte === LF && body[at - 1] !== CR) into[length++] = CR;
      into[length++] = byte;
    }
  }
  return length;
}
