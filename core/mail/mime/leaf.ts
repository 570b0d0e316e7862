import { type Bytes, MiB, utf8 } from "../../lib/bytes.js";
import { decodeText } from "../charset.js";
import { findHeader } from "../headers/block.js";
import { readParameter } from "../headers/parameters.js";
import { firstWord, mediaType } from "../headers/structured.js";
import { fromHeaderBytes, readIds, readText } from "../headers/values.js";
import { type Attachment, mayBePicture } from "./attachment.js";
import { isCalendar } from "./calendar.js";
import { safeFilename } from "./filename.js";
import type { Part } from "./part.js";
import { decodeBody } from "./transfer-encoding.js";
import { uuencodedName } from "./uuencode.js";

/** More than the longest file name takes. Thousands of parts with a thousand each would take a minute. */
const MAX_WORDS_IN_NAME = 64;
const CHARSET_NAME = /^[\w.:+-]{1,40}$/;

/** What a part has from those around it. */
export interface Surroundings {
  /** The charset of a multipart, which some programs mean for the texts inside. */
  likelyCharset: string | undefined;
  isRelated: boolean;
  followsBody: boolean;
  endsMessage: boolean;
}

/** A text or a file, still encoded. Its other headers are let go: thousands in each part would fill the memory. */
export interface Leaf extends Surroundings, Pick<Part, "type" | "contentType" | "encoding" | "body"> {
  charset: string | undefined;
  /** How its lines were wrapped (RFC 3676). */
  flow: "fixed" | "flowed" | "delsp";
  /** These three are headers as they were written. */
  disposition: string;
  contentId: string;
  contentLocation: string;
  /** For a file between two pieces of text: the second of them. */
  textBelow?: Leaf | undefined;
}

export function toLeaf({ type, encoding, body, fields, contentType }: Part, around: Surroundings): Leaf {
  const has = (name: string, value: string): boolean => readParameter(contentType, name).toLowerCase() === value;
  const charset = readParameter(contentType, "charset");
  return {
    type,
    encoding,
    body,
    // Programs that know nothing of charsets say ASCII and send UTF-8. Without a label, the bytes decide.
    charset: /^(?:(?:us-)?ascii)?$/i.test(charset) ? undefined : charset,
    flow: type !== "text/plain" || !has("format", "flowed") ? "fixed" : has("delsp", "yes") ? "delsp" : "flowed",
    contentType,
    disposition: findHeader(fields, "content-disposition") ?? "",
    contentId: findHeader(fields, "content-id") ?? "",
    contentLocation: findHeader(fields, "content-location") ?? "",
    likelyCharset: around.likelyCharset,
    isRelated: around.isRelated,
    followsBody: around.followsBody,
    endsMessage: around.endsMessage,
  };
}

export const isHtml = ({ type }: Leaf): boolean => type === "text/html";
export const isText = ({ type }: Leaf): boolean => type === "text/plain" || type === "text/html";

/** The file name as the sender wrote it, or none. */
export function givenName({ disposition, contentType = "" }: Leaf, likelyCharset?: string): string {
  const read = (header: string, name: string): string =>
    header && readParameter(`;${fromHeaderBytes(header, likelyCharset)}`, name);
  return readName(read(disposition, "filename") || read(contentType, "name"));
}

const nameInBody = ({ encoding, body }: Leaf, charset?: string): string =>
  encoding.includes("uue") ? fromHeaderBytes(uuencodedName(body, 0) ?? "", charset) : "";

const readName = (text: string): string => readText(text.split("=?", MAX_WORDS_IN_NAME).join("=?"));

/** A long address is folded, and the blank of the fold is no part of it (RFC 2557, 4.4). */
const locationOf = ({ contentLocation }: Leaf, charset?: string): string =>
  readName(fromHeaderBytes(contentLocation, charset).replace(/\t ?| {2,}|(?<=\S{40}|\/) /g, "")).trim();

/** `position` numbers a file that has no name. `decoded` saves decoding its body a second time. */
export function toAttachment(leaf: Leaf, position: number, charset?: string, decoded = decodeBody(leaf)): Attachment {
  const { type, contentType: written } = leaf;
  const contentType = written === undefined || mediaType(written) === type ? type : "application/octet-stream";
  const contentId = readIds(fromHeaderBytes(leaf.contentId))[0];
  const disposition = firstWord(leaf.disposition);
  const filename = safeFilename(givenName(leaf, charset) || nameInBody(leaf, charset), contentType, position);
  const contentLocation = leaf.contentLocation && locationOf(leaf, charset);
  const isReferredTo = leaf.isRelated && (contentId !== undefined || contentLocation !== "");
  const isShown =
    disposition === "inline" || (disposition !== "attachment" && (isReferredTo || leaf.textBelow !== undefined));
  const label = type.startsWith("text/") && !isCalendarText(leaf) && CHARSET_NAME.exec(leaf.charset ?? "")?.[0];
  return {
    filename,
    contentType,
    contentId,
    // Apple Mail marks as inline whatever it can preview.
    inline: isShown && mayBePicture({ filename, contentType, contentId }),
    content: contentOf(leaf, decoded),
    ...(label && { charset: label.toLowerCase() }),
    ...(contentLocation && { contentLocation }),
  };
}

/** A calendar that was sent as text is read as text, and must be UTF-8 once its label is gone (RFC 5545, 3.1.4). */
const isCalendarText = ({ type, encoding, body }: Leaf): boolean =>
  encoding === "quoted-printable" && isCalendar(type) && body.length < MiB;

function contentOf(leaf: Leaf, decoded: Bytes): Bytes {
  if (isCalendarText(leaf)) return utf8(`${decodeText(decoded, leaf.charset).replace(/\r\n/g, "\n").trimEnd()}\n`);
  // A copy, so that changing an attachment cannot change the raw message.
  return decoded === leaf.body ? leaf.body.slice() : decoded;
}
