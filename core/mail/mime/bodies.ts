import PostalMime, { type Email, type Attachment as ParsedAttachment } from "postal-mime";
import { type Bytes, binaryString, concat, toBytes, utf8 } from "../../lib/bytes.js";
import { cleanText } from "../charset.js";
import { readContentType } from "../headers/structured.js";
import { readIds } from "../headers/values.js";
import type { Attachment } from "./attachment.js";
import { decodeBase64 } from "./base64.js";
import { safeFilename } from "./filename.js";
import type { Edit, FileBody, Outline } from "./outline.js";
import type { Part } from "./part.js";

export interface Bodies {
  text: string;
  html: string | undefined;
  attachments: Attachment[];
}

/**
 * Reads the body of a message. postal-mime is the parser, but it takes four times the size of a file in memory, and
 * most of its time, to decode one. So each file is lifted out, a short ticket goes through the parser in its place,
 * and the file is decoded straight from the message.
 */
export async function readBodies(
  message: Part,
  { files, repairs }: Outline,
  beforeFullParse?: () => void,
): Promise<Bodies> {
  const prefix = crypto.randomUUID();
  const lifted = new Map(files.map((file, index) => [`${prefix}${index}`, file]));
  const tickets = [...lifted].map(
    ([ticket, { body, encoding }]): Edit => ({ range: body, text: encoding === "base64" ? btoa(ticket) : ticket }),
  );
  const fileOf = ({ content }: ParsedAttachment): FileBody | undefined =>
    lifted.get(binaryString(toBytes(content).subarray(0, 2 * prefix.length)).trimEnd());

  let parsed = await parse(message, [...repairs, ...tickets]);
  // A ticket that did not come back means that the parser reads some header differently. Its reading counts.
  if (parsed.attachments.filter(fileOf).length < lifted.size) {
    beforeFullParse?.();
    parsed = await parse(message, repairs);
  }

  return {
    text: cleanText(parsed.text ?? ""),
    html: parsed.html && cleanText(parsed.html),
    attachments: parsed.attachments.map((part, index) => toAttachment(part, fileOf(part), index + 1)),
  };
}

/** The parser gets only the headers that describe the body. The others have been read already. */
function parse(message: Part, edits: readonly Edit[]): Promise<Email> {
  const { bytes, fields, body } = message;
  const inHeader = ({ range }: Edit): boolean => range.byteOffset < body.byteOffset;
  const pieces = edits.filter(inHeader).map(({ text }) => utf8(text));
  for (const { name, start, end } of fields) {
    if (/^content-/i.test(name)) pieces.push(bytes.subarray(start, end));
  }
  pieces.push(utf8("\r\n"));

  let at = 0;
  const inBody = edits.filter((edit) => !inHeader(edit));
  for (const { range, text } of inBody.sort((one, other) => one.range.byteOffset - other.range.byteOffset)) {
    const start = range.byteOffset - body.byteOffset;
    pieces.push(body.subarray(at, start), utf8(text));
    at = start + range.length;
  }
  pieces.push(body.subarray(at));
  return PostalMime.parse(concat(pieces).buffer, { forceRfc822Attachments: true });
}

function toAttachment(part: ParsedAttachment, file: FileBody | undefined, position: number): Attachment {
  const contentType = readContentType(part.mimeType).type || "application/octet-stream";
  return {
    filename: safeFilename(part.filename ?? "", contentType, position),
    contentType,
    contentId: readIds(part.contentId ?? "")[0],
    inline: part.disposition === "inline" || (part.disposition !== "attachment" && part.related === true),
    content: file ? decode(file) : toBytes(part.content),
  };
}

// A copy, so that changing an attachment cannot change the raw message.
const decode = ({ body, encoding }: FileBody): Bytes => (encoding === "base64" ? decodeBase64(body) : body.slice());
