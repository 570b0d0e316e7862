import { type Bytes, MiB, utf8 } from "../../lib/bytes.js";
import { decodeText } from "../charset.js";
import { findHeader } from "../headers/block.js";
import { readParameter } from "../headers/parameters.js";
import { firstWord, readContentType } from "../headers/structured.js";
import { fromHeaderBytes, readIds, readText } from "../headers/values.js";
import { type Attachment, mayBePicture } from "./attachment.js";
import { safeFilename } from "./filename.js";
import type { Part } from "./part.js";
import { decodeBody } from "./transfer-encoding.js";

/** More than the longest file name takes. Thousands of parts with a thousand each would take a minute. */
const MAX_WORDS_IN_NAME = 64;

/** What a part has from those around it. */
export interface Surroundings {
  /** The charset of a multipart, which some programs mean for the texts inside. */
  likelyCharset: string | undefined;
  isRelated: boolean;
  followsBody: boolean;
  endsMessage: boolean;
}

/** A text or a file, still encoded. Its other headers are let go: thousands in each part would fill the memory. */
export interface Leaf extends Surroundings, Pick<Part, "type" | "encoding" | "body"> {
  charset: string | undefined;
  /** How its lines were wrapped (RFC 3676). */
  flow: "fixed" | "flowed" | "delsp";
  /** These three are headers as they were written. */
  contentType: string | undefined;
  disposition: string;
  contentId: string;
}

export function toLeaf({ type, encoding, body, fields, parameters }: Part, around: Surroundings): Leaf {
  const has = (name: string, value: string): boolean => parameters.get(name)?.toLowerCase() === value;
  return {
    type,
    encoding,
    body,
    // Programs that know nothing of charsets say ASCII and send UTF-8. Without a label, the bytes decide.
    charset: has("charset", "us-ascii") || has("charset", "ascii") ? undefined : parameters.get("charset") || undefined,
    flow: type !== "text/plain" || !has("format", "flowed") ? "fixed" : has("delsp", "yes") ? "delsp" : "flowed",
    contentType: findHeader(fields, "content-type"),
    disposition: findHeader(fields, "content-disposition") ?? "",
    contentId: findHeader(fields, "content-id") ?? "",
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
  const name = read(disposition, "filename") || read(contentType, "name");
  return readText(name.split("=?", MAX_WORDS_IN_NAME).join("=?"));
}

/** `position` numbers a file that has no name. `decoded` saves decoding its body a second time. */
export function toAttachment(leaf: Leaf, position: number, charset?: string, decoded = decodeBody(leaf)): Attachment {
  const { type, contentType: written } = leaf;
  const contentType =
    written === undefined || readContentType(written).type === type ? type : "application/octet-stream";
  const contentId = readIds(fromHeaderBytes(leaf.contentId))[0];
  const disposition = firstWord(leaf.disposition);
  const filename = safeFilename(givenName(leaf, charset), contentType, position);
  const isShown =
    disposition === "inline" || (disposition !== "attachment" && leaf.isRelated && contentId !== undefined);
  return {
    filename,
    contentType,
    contentId,
    // Apple Mail marks as inline whatever it can preview.
    inline: isShown && mayBePicture({ filename, contentType, contentId }),
    content: contentOf(leaf, decoded),
  };
}

function contentOf({ type, encoding, body, charset }: Leaf, decoded: Bytes): Bytes {
  // A calendar that was sent as text is read as text, and must be UTF-8 once its label is gone (RFC 5545, 3.1.4).
  if (encoding === "quoted-printable" && /^(?:text\/calendar|application\/ics)$/.test(type) && body.length < MiB) {
    return utf8(`${decodeText(decoded, charset).replace(/\r\n/g, "\n").trimEnd()}\n`);
  }
  // A copy, so that changing an attachment cannot change the raw message.
  return decoded === body ? body.slice() : decoded;
}
