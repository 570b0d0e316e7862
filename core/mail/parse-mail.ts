import { type BytesOrText, isBytesOrText, toBytes } from "../lib/bytes.js";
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
import { type Contents, readContents } from "./mime/contents.js";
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
  const [id, contents] = await Promise.all([deliveryId(options.envelope?.to ?? "", raw), readContents(raw)]);
  return toMail(id, contents, options);
}

/** Works out all that follows from a message's headers and bodies. */
export async function toMail(id: string, contents: Contents, options: ParseOptions): Promise<Mail> {
  const { raw, fields, charset, html, attachments, problems } = contents;
  const { text, trimmedByMarkup } = await readableText(contents);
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
    id,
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

async function readableText({ text, html, opensWithHtml }: Contents): Promise<BodyText> {
  if (!html || (text.trim() && !opensWithHtml)) return { text };
  // Most mail has a text part, and the HTML parser takes longer to load than all the rest of the library.
  const { htmlToText } = await import("./html/to-text.js");
  return { text: htmlToText(html), trimmedByMarkup: htmlToText(html, roleInReply) };
}
