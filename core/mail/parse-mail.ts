import { type Bytes, type BytesOrText, isBytesOrText, toBytes } from "../lib/bytes.js";
import { PosternError } from "../lib/errors.js";
import { type Address, type Envelope, toAddress } from "./address.js";
import { cleanText } from "./charset.js";
import { deliveryId } from "./delivery-id.js";
import { readAuth } from "./headers/auth.js";
import { claimedRecipients } from "./headers/claimed-recipients.js";
import { decodeHeaders, lookUpIn } from "./headers/decoded.js";
import { readAddresses, readDate, readIds, readText } from "./headers/values.js";
import { classify } from "./machines/kind.js";
import type { Mail } from "./mail.js";
import { type Bodies, readContent } from "./mime/content.js";
import { type Outline, outlineOf } from "./mime/outline.js";
import { readPart } from "./mime/part.js";
import { unwrapSavedFile } from "./mime/saved-file.js";
import { roleInReply } from "./reply/html-roles.js";
import { type BodyText, replyText } from "./reply/reply-text.js";

export interface ParseOptions {
  envelope?: Envelope | undefined;
  /** A line in your own mail, such as "Reply above this line", at which `replyText` ends. */
  replyDelimiter?: string | undefined;
}

/**
 * Reads a raw message. No message makes it throw: what cannot be read is left out and noted in `problems`.
 *
 * @example
 * const mail = await parseMail(await readFile("message.eml"));
 * console.log(mail.from.address, mail.replyText);
 */
export async function parseMail(message: BytesOrText, options: ParseOptions = {}): Promise<Mail> {
  if (!isBytesOrText(message)) {
    throw new PosternError("validation", "parseMail takes a message as a Uint8Array, an ArrayBuffer or a string.", {
      hint: "For a stream, a Blob or a File, pass `await new Response(source).arrayBuffer()`.",
    });
  }
  const raw = toBytes(message);
  const [id, mail] = await Promise.all([deliveryId(options.envelope?.to ?? "", raw), readMail(raw, options)]);
  return { id, ...mail };
}

/** `beforeFullParse` is called in the rare case that files must go through the parser. A `PosternError` stops it. */
export async function readMail(
  raw: Bytes,
  options: ParseOptions,
  beforeFullParse?: () => void,
): Promise<Omit<Mail, "id">> {
  const message = readPart(unwrapSavedFile(raw));
  const { fields } = message;
  const outline = outlineOf(message);
  const { problems, charset } = outline;
  if (message.bytes.length === 0) problems.add("The message is empty.");
  if (message.header === "too long") problems.add("The headers are too long. The rest of them were left out.");
  if (message.header === "cut short") problems.add("A line among the headers is not one. The text starts there.");

  const content = await readContent(message, outline, beforeFullParse).catch((error: Error): Bodies => {
    if (error instanceof PosternError) throw error;
    problems.add(`The body could not be read: ${error.message}.`);
    return { text: "", html: undefined, attachments: [] };
  });
  const { html, attachments } = content;
  const { text, trimmedByMarkup } = await readableText(content, outline);
  if (text.includes("\ufffd")) problems.add("Some characters of the text could not be decoded.");

  const lookUp = lookUpIn(fields, charset);
  const first = (name: string): string => lookUp(name)[0] ?? "";
  const addresses = (name: string): Address[] => lookUp(name).flatMap(readAddresses);
  const [authors, to, cc] = [addresses("from"), addresses("to"), addresses("cc")];
  const from = authors[0] ?? toAddress("");
  const subject = readText(first("subject"));
  const date = readDate(first("date"));
  if (!date && first("date")) problems.add("The date could not be read.");
  const envelope = options.envelope && { from: cleanText(options.envelope.from), to: cleanText(options.envelope.to) };

  return {
    raw,
    envelope,
    recipient: envelope && toAddress(envelope.to),
    claimedRecipients: claimedRecipients(to, cc, lookUp),
    from,
    to,
    cc,
    replyTo: addresses("reply-to"),
    subject,
    date,
    messageId: readIds(first("message-id"))[0],
    inReplyTo: readIds(first("in-reply-to"))[0],
    references: lookUp("references").flatMap(readIds),
    headers: decodeHeaders(fields, charset),
    text,
    html,
    replyText: replyText({ text, trimmedByMarkup, subject, delimiter: options.replyDelimiter }),
    attachments,
    ...classify(fields, { from: from.address, subject }, { envelope, to, text, attachments }),
    auth: readAuth(
      fields,
      authors.map(({ address }) => address),
    ),
    problems: [...problems],
  };
}

async function readableText({ text, html }: Bodies, { opensWithHtml }: Outline): Promise<BodyText> {
  if (!html || (text.trim() && !opensWithHtml)) return { text };
  // Most mail has a text part, and the HTML parser takes longer to load than all the rest of the library.
  const { htmlToText } = await import("./html/to-text.js");
  return { text: htmlToText(html), trimmedByMarkup: htmlToText(html, roleInReply) };
}
