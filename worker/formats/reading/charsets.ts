// An attachment does not say which part it came from, so its charset is found by how its content opens.
import { type Bytes, binaryString, KiB } from "../../../core/lib/bytes.js";
import type { Attachment } from "../../../core/mail/mime/attachment.js";
import { decodeBase64 } from "../../../core/mail/mime/base64.js";
import { boundaryOf } from "../../../core/mail/mime/boundary.js";
import { MAX_DEPTH, MAX_PARTS } from "../../../core/mail/mime/outline.js";
import { type Part, readPart, splitParts } from "../../../core/mail/mime/part.js";

const OPENING_BYTES = KiB;
const CHARSET_NAME = /^[\w.:+-]{1,40}$/;

const isText = (type: string): boolean => type.startsWith("text/");

/** For each of a message's attachments, the charset that its part names, if it is text. */
export function charsetsOf(raw: Bytes, attachments: readonly Attachment[]): (string | undefined)[] {
  if (!attachments.some(({ contentType }) => isText(contentType))) return [];
  const labels = Array.from(textParts(readPart(raw), 0, { partsLeft: MAX_PARTS }), (part) => ({
    key: keyOf(part.type, openingOf(part)),
    charset: charsetOf(part),
  }));

  // From the end, since a body that opens as a file does comes before that file.
  const found = attachments.toReversed().map(({ contentType, content }) => {
    const wanted = keyOf(contentType, binaryString(content.subarray(0, 2 * OPENING_BYTES)));
    const at = labels.findLastIndex(({ key }) => key === wanted);
    return at < 0 ? undefined : labels.splice(at, 1)[0]?.charset;
  });
  return found.reverse();
}

function* textParts(part: Part, depth: number, walk: { partsLeft: number }): Generator<Part> {
  if (isText(part.type)) yield part;
  if (!part.type.startsWith("multipart/") || depth === MAX_DEPTH || walk.partsLeft <= 0) return;
  const { parts } = splitParts(part.body, boundaryOf(part), walk.partsLeft);
  walk.partsLeft -= parts.length;
  for (const bytes of parts) yield* textParts(readPart(bytes), depth + 1, walk);
}

/** Without white space, which decoding may change. */
const keyOf = (type: string, opening: string): string =>
  `${type} ${opening.replace(/[ \t\r\n]+/g, "").slice(0, OPENING_BYTES / 4)}`;

function openingOf({ body, encoding }: Part): string {
  const bytes = body.subarray(0, 8 * OPENING_BYTES);
  if (encoding === "base64") return binaryString(decodeBase64(bytes));
  if (encoding !== "quoted-printable") return binaryString(bytes);
  return binaryString(bytes).replace(/=(?:([\da-f]{2})|\r?\n|$)/gi, (_, code?: string) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : "",
  );
}

function charsetOf({ type, encoding, parameters }: Part): string | undefined {
  // The parser has turned such a calendar into UTF-8, which is a calendar's default.
  if (type === "text/calendar" && encoding === "quoted-printable") return undefined;
  return CHARSET_NAME.exec(parameters.get("charset") ?? "")?.[0].toLowerCase();
}
