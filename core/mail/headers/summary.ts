import { truncate } from "../../lib/text.js";
import { authorsOf } from "./authors.js";
import { findHeader, type HeaderField, headerFields } from "./block.js";
import { fromHeaderBytes, readIds, readText } from "./values.js";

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
export function summarize(fields: readonly HeaderField[]): Summary {
  const first = (name: string): string => truncate(fromHeaderBytes(findHeader(fields, name) ?? ""), LONGEST_VALUE);
  const authors = authorsOf(fields);
  return {
    from: authors[0] ?? "",
    authors,
    subject: readText(first("subject")),
    messageId: readIds(first("message-id"))[0],
  };
}

export const summaryOf = (raw: Uint8Array): Summary => summarize([...headerFields(raw)]);
