import { toBytes } from "../lib/bytes.js";
import { truncate } from "../lib/text.js";
import { authorsOf } from "./headers/authors.js";
import { findHeader, type HeaderField, headerFields } from "./headers/block.js";
import { fromHeaderBytes, readIds, readText } from "./headers/values.js";
import { outlineOf } from "./mime/outline.js";
import { readPart } from "./mime/part.js";

interface Summary {
  /** The first author's address. Empty when there is none. */
  from: string;
  /** Every address in every `From` header, so that a policy cannot be passed by naming a second author. */
  authors: string[];
  subject: string;
  messageId: string | undefined;
}

/** Far more than a list or a log line shows. */
const LONGEST_VALUE = 4096;

/** What a log, a list or a policy needs of a message, read without parsing MIME. */
export function summarize(fields: readonly HeaderField[], likelyCharset?: string): Summary {
  const first = (name: string): string =>
    truncate(fromHeaderBytes(findHeader(fields, name) ?? "", likelyCharset), LONGEST_VALUE);
  const authors = authorsOf(fields);
  return {
    from: authors[0] ?? "",
    authors,
    subject: readText(first("subject")),
    messageId: readIds(first("message-id"))[0],
  };
}

/** Headers have no label, so `parseMail` reads them in the charset of the first text. ASCII ones need no look at it. */
export const headerCharset = (raw: Uint8Array, fields: readonly HeaderField[]): string | undefined =>
  fields.some(({ value }) => /[\x80-\xff]/.test(value)) ? outlineOf(readPart(toBytes(raw))).charset : undefined;

export function summaryOf(raw: Uint8Array): Summary {
  const fields = [...headerFields(raw)];
  return summarize(fields, headerCharset(raw, fields));
}
