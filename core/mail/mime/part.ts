import type { Bytes } from "../../lib/bytes.js";
import { fromBinaryString } from "../../lib/encoding.js";
import { findHeader, type HeaderField, headerFields } from "../headers/block.js";
import { type ContentType, firstWord, readContentType } from "../headers/structured.js";

const [TAB, LF, CR, SPACE, DASH] = [0x09, 0x0a, 0x0d, 0x20, 0x2d];
const MAX_FIELDS = 10_000;

/** A message or one of its parts. Nothing is copied or decoded: `bytes` and `body` are views of the message. */
export interface Part extends ContentType {
  bytes: Bytes;
  fields: HeaderField[];
  /** A sound header ends at a blank line. One that is `"cut short"` runs into a line that is no header. */
  header: "sound" | "cut short" | "too long";
  encoding: string;
  body: Bytes;
}

export function readPart(bytes: Bytes, defaultType = "text/plain"): Part {
  const fields: HeaderField[] = [];
  for (const field of headerFields(bytes)) if (fields.push(field) === MAX_FIELDS) break;
  const { header, bodyStart } = endOfHeader(bytes, fields);
  const written = findHeader(fields, "content-type") ?? "";
  const { type, parameters } = readContentType(written);
  return {
    bytes,
    fields,
    header,
    // However garbled its type, a multipart read as text would lose its files.
    type: type || (/^\W*multipart|boundary ?=/i.test(written) ? "multipart/mixed" : defaultType),
    parameters,
    encoding: readEncoding(findHeader(fields, "content-transfer-encoding") ?? ""),
    body: bytes.subarray(bodyStart),
  };
}

const readEncoding = (value: string): string =>
  (/^[\w-]+/.exec(value)?.[0] ?? (value.startsWith("(") ? firstWord(value) : value)).toLowerCase();

function endOfHeader(bytes: Bytes, fields: readonly HeaderField[]): { header: Part["header"]; bodyStart: number } {
  const end = fields.at(-1)?.end ?? 0;
  if (end === bytes.length) return { header: "sound", bodyStart: end };

  const [nextField] = headerFields(bytes.subarray(end));
  const stoppedInLine = end > 0 && (bytes[end - 1] !== LF || isSpace(bytes[end]));
  if (!nextField && !stoppedInLine) {
    const blank = blankLineLength(bytes, end);
    return { header: blank ? "sound" : "cut short", bodyStart: end + blank };
  }
  let at = end;
  do at = nextLine(bytes, at);
  while (at < bytes.length && !blankLineLength(bytes, at));
  return { header: "too long", bodyStart: nextLine(bytes, at) };
}

const isSpace = (byte: number | undefined): boolean => byte === SPACE || byte === TAB;

/** `indexOf` is quick over a long way, but slow to start, which tells on a million short lines. */
function find(bytes: Bytes, byte: number, from: number): number {
  const near = Math.min(from + 16, bytes.length);
  for (let at = from; at < near; at++) if (bytes[at] === byte) return at;
  return bytes.indexOf(byte, near);
}

export const nextLine = (bytes: Bytes, at: number): number => find(bytes, LF, at) + 1 || bytes.length;

function blankLineLength(bytes: Bytes, start: number): number {
  let at = start;
  while (bytes[at] === CR) at++;
  return bytes[at] === LF ? at + 1 - start : 0;
}

/** Where a line's text ends, given where the next line starts. */
function beforeLineBreak(bytes: Bytes, lineEnd: number): number {
  let end = bytes[lineEnd - 1] === LF ? lineEnd - 1 : lineEnd;
  while (bytes[end - 1] === CR) end--;
  return end;
}

interface Split {
  parts: Bytes[];
  /** What comes before the first boundary. */
  preamble: Bytes;
  /** What comes after the closing boundary, if that was found. */
  epilogue: Bytes | undefined;
}

/** Splits a multipart body at its boundary. Stops looking after `most` parts. */
export function splitParts(body: Bytes, boundary: string, most: number): Split {
  const delimiter = fromBinaryString(`--${boundary}`);
  const split: Split = { parts: [], preamble: body, epilogue: undefined };
  let partStart: number | undefined;

  // Base64 has no dashes, so this leaps over the bulk of large mail.
  for (let at = find(body, DASH, 0), next = 0; at >= 0; at = find(body, DASH, next)) {
    next = nextLine(body, at);
    const kind = boundaryKind(body, at, next, delimiter);
    if (!kind) continue;
    if (partStart === undefined) split.preamble = body.subarray(0, at);
    // The line break before a boundary belongs to the boundary.
    else split.parts.push(body.subarray(partStart, beforeLineBreak(body, at)));
    if (kind === "closing") return { ...split, epilogue: body.subarray(next) };
    if (split.parts.length === most) return split;
    partStart = next;
  }
  if (partStart !== undefined) split.parts.push(body.subarray(partStart));
  return split;
}

function boundaryKind(body: Bytes, start: number, next: number, delimiter: Bytes): "opening" | "closing" | undefined {
  if (start > 0 && body[start - 1] !== LF) return undefined;
  for (let at = 0; at < delimiter.length; at++) if (body[start + at] !== delimiter[at]) return undefined;
  let end = beforeLineBreak(body, next);
  while (isSpace(body[end - 1])) end--;
  const extra = end - start - delimiter.length;
  if (extra === 0) return "opening";
  return extra === 2 && body[end - 1] === DASH && body[end - 2] === DASH ? "closing" : undefined;
}
