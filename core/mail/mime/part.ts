import type { Bytes } from "../../lib/bytes.js";
import { fromBinaryString } from "../../lib/encoding.js";
import { findHeader, type HeaderField, readFields } from "../headers/block.js";
import { firstWord, mediaType } from "../headers/structured.js";
import { beforeLineBreak, findDash, isSpace, nextLine } from "../raw-lines.js";
import { type Header, readHeader } from "./header.js";

const [LF, DASH] = [0x0a, 0x2d];

/** A message or one of its parts. Nothing is copied or decoded: `bytes` and `body` are views of the message. */
export interface Part extends Pick<Header, "fields" | "header"> {
  bytes: Bytes;
  /** Such as `text/plain`, in lower case. */
  type: string;
  /** The header as it was written, with its parameters. */
  contentType: string | undefined;
  encoding: string;
  body: Bytes;
}

export function readPart(bytes: Bytes, defaultType = "text/plain"): Part {
  const { fields, header, bodyStart } = readHeader(bytes);
  const contentType = findHeader(fields, "content-type");
  return {
    bytes,
    fields,
    header,
    // However garbled its type, a multipart read as text would lose its files.
    type:
      mediaType(contentType) ||
      (/^\W*multipart|boundary ?=/i.test(contentType ?? "") ? "multipart/mixed" : defaultType),
    contentType,
    encoding: readEncoding(findHeader(fields, "content-transfer-encoding") ?? ""),
    body: bytes.subarray(bodyStart),
  };
}

/** Every field above the blank line, as a policy sees them: even those that we take for the start of the text. */
export const claimedFields = ({ header, fields, bytes }: Part): HeaderField[] =>
  header === "sound" ? fields : readFields(bytes);

const readEncoding = (value: string): string =>
  (/^[\w-]+/.exec(value)?.[0] ?? (value.startsWith("(") ? firstWord(value) : value)).toLowerCase();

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
  for (let at = findDash(body, 0), next = 0; at >= 0; at = findDash(body, next)) {
    next = nextLine(body, at);
    const kind = boundaryKind(body, at, next, delimiter);
    if (!kind) continue;
    if (partStart === undefined) split.preamble = body.subarray(0, at);
    // The line break before a boundary belongs to the boundary.
    else split.parts.push(body.subarray(partStart, beforeLineBreak(body, at)));
    if (kind === "closing") split.epilogue = body.subarray(next);
    if (kind === "closing" || split.parts.length === most) return split;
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
