import { KiB, utf8 } from "../../lib/bytes.js";
import { type HeaderField, readFields } from "../../mail/headers/block.js";
import { lookUpIn } from "../../mail/headers/decoded.js";
import { readAddresses, readIds, readText } from "../../mail/headers/values.js";
import type { Bounce } from "../../mail/mail.js";
import { type Attachment, isMessage } from "../../mail/mime/attachment.js";

/** Real header blocks stay under this. */
const LONGEST_HEADERS = 100 * KiB;
const HEADERS_TYPE = /^(?:message\/(?:rfc822|global)-headers|text\/rfc822(?:-headers)?)$/;
/** A run of header lines and the lines that continue them, perhaps indented or quoted. */
const HEADER_RUN = /^([ \t>|]{0,8})[\w-]{1,64}:.*(?:\n\1(?:[\w-]{1,64}:|[ \t]+\S).*){0,1000}/gm;

/** The headers of the message that a bounce returns: in a part of its own, or else pasted into the text. */
export function returnedHeaders(attachments: readonly Attachment[], text: string): HeaderField[] | undefined {
  const part = attachments.find((file) => isMessage(file) || HEADERS_TYPE.test(file.contentType));
  if (part) {
    const bytes = part.content.subarray(0, LONGEST_HEADERS);
    const start = bytes.findIndex((byte) => byte > 0x20);
    return readFields(bytes.subarray(Math.max(start, 0)));
  }
  for (const [run, margin = ""] of text.slice(0, LONGEST_HEADERS).replaceAll("\r", "").matchAll(HEADER_RUN)) {
    const block = run.slice(margin.length).replaceAll(`\n${margin}`, "\n");
    if (/^message-id:/im.test(block) || (/^subject:/im.test(block) && /^(?:from|to):/im.test(block)))
      return readFields(utf8(block));
  }
  return undefined;
}

/** What bounced. A bounce that returns nothing may still answer the message by its id. */
export function readOriginal(returned: readonly HeaderField[] = [], own: readonly HeaderField[]): Bounce["original"] {
  const [lookUp, lookUpOwn] = [lookUpIn(returned), lookUpIn(own)];
  const [messageId] = [...lookUp("message-id"), ...lookUpOwn("in-reply-to")].flatMap(readIds);
  if (returned.length === 0 && !messageId) return undefined;
  const references = (returned.length > 0 ? lookUp : lookUpOwn)("references").flatMap(readIds);
  return {
    messageId,
    references: references.filter((id) => id !== messageId),
    replyTo: lookUp("reply-to").flatMap(readAddresses),
    subject: readText(lookUp("subject")[0] ?? ""),
  };
}
