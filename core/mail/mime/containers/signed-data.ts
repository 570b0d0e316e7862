// Finds the content of signed S/MIME (RFC 5652, 5), which is written in BER. No signature is checked.
import type { Bytes } from "../../../lib/bytes.js";

const [END, INTEGER, OCTETS, OID, SEQUENCE, SET, CHUNKS, FIRST] = [0x00, 0x02, 0x04, 0x06, 0x30, 0x31, 0x24, 0xa0];

/** The way to the content: what to step into, and what to step over. */
const PATH = [
  ...[{ into: SEQUENCE }, { over: OID }, { into: FIRST }],
  ...[{ into: SEQUENCE }, { over: INTEGER }, { over: SET }],
  ...[{ into: SEQUENCE }, { over: OID }, { into: FIRST }],
];

interface Element {
  tag: number;
  start: number;
  /** Undefined for one that runs up to an end mark. It may lie past the last byte. */
  end: number | undefined;
}

interface Signed {
  content: Bytes;
  isWhole: boolean;
}

/** Undefined when there is no content, as in a detached signature or a list of certificates. */
export function readSignedData(bytes: Bytes): Signed | undefined {
  let at = 0;
  for (const { into, over } of PATH) {
    const element = elementAt(bytes, at);
    if (!element || element.tag !== (into ?? over)) return undefined;
    at = into ? element.start : (walk(bytes, at) ?? bytes.length);
  }
  const element = elementAt(bytes, at);
  if (element?.tag === OCTETS && element.end !== undefined) {
    return { content: bytes.subarray(element.start, element.end), isWhole: element.end <= bytes.length };
  }
  if (element?.tag !== CHUNKS) return undefined;

  const content = new Uint8Array(bytes.length - at);
  let length = 0;
  const end = walk(bytes, at, (chunk) => {
    content.set(chunk, length);
    length += chunk.length;
  });
  return { content: content.subarray(0, length), isWhole: end !== undefined };
}

/** Where the element at `from` ends, unless it breaks off. It keeps no stack, so that nesting costs nothing. */
function walk(bytes: Bytes, from: number, onOctets?: (chunk: Bytes) => void): number | undefined {
  const last = elementAt(bytes, from)?.end ?? from;
  let [at, open] = [from, 0];
  do {
    const element = elementAt(bytes, at);
    if (!element) return undefined;
    const { tag, start, end } = element;
    if (end === undefined) open++;
    else if (tag === END) open--;
    else if (tag === OCTETS) onOctets?.(bytes.subarray(start, end));
    at = end === undefined || tag === CHUNKS ? start : end;
  } while (open > 0 || at < last);
  return at <= bytes.length ? at : undefined;
}

function elementAt(bytes: Bytes, at: number): Element | undefined {
  const tag = bytes[at];
  const size = bytes[at + 1];
  if (tag === undefined || size === undefined) return undefined;
  if (size <= 0x80) return { tag, start: at + 2, end: size === 0x80 ? undefined : at + 2 + size };
  const start = at + 2 + (size - 0x80);
  return { tag, start, end: start + bytes.subarray(at + 2, start).reduce((length, byte) => length * 256 + byte, 0) };
}
