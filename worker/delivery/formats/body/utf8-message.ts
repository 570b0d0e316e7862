// Receivers take a message in a JSON string or a form field for UTF-8, and mangle or refuse any other bytes.

import { type Bytes, binaryString } from "../../../../core/lib/bytes.js";
import { base64Lines } from "../../../../core/lib/encoding.js";
import { decodeUnlabelled } from "../../../../core/mail/charset.js";
import { boundaryOf } from "../../../../core/mail/mime/boundary.js";
import { MAX_DEPTH, MAX_PARTS } from "../../../../core/mail/mime/outline.js";
import { type Part, readPart, splitParts } from "../../../../core/mail/mime/part.js";
import { UNENCODED } from "../../../../core/mail/mime/transfer-encoding.js";
import { beforeLineBreak } from "../../../../core/mail/raw-lines.js";
import { likelyCharset } from "../reading/headers.js";
import { type Body, mapSteps, stepsOf } from "./body.js";

/** In all the parts that are mended. Real parts have a handful, and each costs memory. */
const MAX_FIELDS = 50_000;

interface Walk {
  /** The likely charset of headers, which have no label. */
  charset: string | undefined;
  partsLeft: number;
  fieldsLeft: number;
}

/** The same mail in valid UTF-8. Only what is not valid already changes: nearly every message passes untouched. */
export function asUtf8Message(raw: Bytes): Body {
  if (isUtf8(raw)) return raw;
  return mend(readPart(raw), 0, { charset: likelyCharset(raw), partsLeft: MAX_PARTS, fieldsLeft: MAX_FIELDS });
}

function isUtf8(bytes: Bytes): boolean {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  try {
    for (const step of stepsOf(bytes)) decoder.decode(step, { stream: true });
    decoder.decode();
    return true;
  } catch {
    return false;
  }
}

function mend(part: Part, depth: number, walk: Walk): Body {
  const { bytes, fields, body, type, encoding } = part;
  walk.fieldsLeft -= fields.length;
  const header = (leftOut?: string): Body =>
    fields
      // With each field goes any line above it that is not one.
      .map(({ name, start, end }, at) =>
        bytes.subarray(fields[at - 1]?.end ?? 0, name.toLowerCase() === leftOut ? start : end),
      )
      .map((lines) => decodeUnlabelled(lines, walk.charset))
      .join("");
  const [fieldsEnd, bodyStart] = [fields.at(-1)?.end ?? 0, bytes.length - body.length];
  const gap = asLatin1(bytes.subarray(fieldsEnd, bodyStart));

  if (isUtf8(body)) return [header(), gap, body];
  if (depth >= MAX_DEPTH || walk.fieldsLeft < 0) return [header(), gap, asLatin1(body)];
  if (encoding === "quoted-printable") return [header(), gap, mapSteps(body, escapeHighBytes)];
  if (!UNENCODED.includes(encoding)) return [header(), gap, asLatin1(body)];
  // MIME allows no encoding of these two as a whole.
  if (type === "message/rfc822") return [header(), gap, mend(readPart(body), depth + 1, walk)];
  if (type.startsWith("multipart/")) return [header(), gap, mendParts(part, depth + 1, walk)];
  return [
    header("content-transfer-encoding"),
    asLatin1(bytes.subarray(fieldsEnd, beforeLineBreak(bytes, bodyStart))),
    "Content-Transfer-Encoding: base64\r\n\r\n",
    mapSteps(body, base64Lines),
  ];
}

function mendParts(multipart: Part, depth: number, walk: Walk): Body {
  const { body } = multipart;
  const boundary = boundaryOf(multipart);
  const parts = boundary && walk.partsLeft > 0 ? splitParts(body, boundary, walk.partsLeft).parts : [];
  walk.partsLeft -= parts.length;

  const mended: Body[] = [];
  let at = 0;
  for (const bytes of parts.filter((part) => !isUtf8(part))) {
    if (walk.fieldsLeft < 0) break;
    const start = bytes.byteOffset - body.byteOffset;
    const part = readPart(bytes, multipart.type === "multipart/digest" ? "message/rfc822" : "text/plain");
    mended.push(asLatin1(body.subarray(at, start)), mend(part, depth, walk));
    at = start + bytes.length;
  }
  return [mended, asLatin1(body.subarray(at))];
}

/** The last resort, for bytes that belong to no part that can be read. */
const asLatin1 = (bytes: Bytes): Body => (isUtf8(bytes) ? bytes : mapSteps(bytes, binaryString));

const escapeHighBytes = (bytes: Uint8Array): string =>
  binaryString(bytes).replace(/[\x80-\xff]/g, (byte) => `=${byte.charCodeAt(0).toString(16).toUpperCase()}`);
