import { type Bytes, type BytesOrText, isBytesOrText, toBytes } from "./lib/bytes.js";
import { PosternError } from "./lib/errors.js";
import { type Address, type Envelope, toAddress } from "./mail/address.js";
import { cleanText } from "./mail/charset.js";
import { deliveryId } from "./mail/delivery-id.js";
import { readAuth } from "./mail/headers/auth.js";
import { decodeHeaders, lookUpIn } from "./mail/headers/decoded.js";
import { readAddresses, readDate, readIds, readText } from "./mail/headers/values.js";
import type { Mail, ParsedMail } from "./mail/mail.js";
import { messageKey } from "./mail/message-key.js";
import { type Contents, readContents } from "./mail/mime/contents.js";
import { withoutUtf16 } from "./mail/mime/saved-file.js";
import { authorOf, claimedRecipients } from "./mail/relayed.js";
import { classify } from "./reading/automatic/kind.js";
import { attachedForward } from "./reading/forwards/attached.js";
import { forwardInBody } from "./reading/forwards/in-body.js";
import { layOut } from "./reading/reply/layout.js";
import { readableText } from "./reading/reply/readable-text.js";
import { replyText } from "./reading/reply/reply-text.js";
import { readSubject } from "./reading/subject.js";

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
export async function parseMail(message: BytesOrText, options: ParseOptions = {}): Promise<ParsedMail> {
  if (!isBytesOrText(message)) {
    throw new PosternError("validation", "parseMail takes a message as a Uint8Array, an ArrayBuffer or a string.", {
      hint: "For a stream, a Blob or a File, pass `await new Response(source).arrayBuffer()`.",
    });
  }
  const raw = toBytes(message);
  return parseMessage(raw, options, withoutUtf16(raw));
}

/** Reads mail as it was delivered. For a saved file, `message` is what the file holds. */
export async function parseMessage(raw: Bytes, options: ParseOptions, message = raw): Promise<ParsedMail> {
  const id = await deliveryId(options.envelope?.to ?? "", raw);
  const contents = await readContents(message);
  const mail = await toMail(contents, options);
  mail.forwarded ??= await attachedForward(mail);
  const author = authorOf(mail, lookUpIn(contents.fields, contents.charset));
  return { id, messageKey: (await messageKey(mail)) ?? id, ...mail, raw, author };
}

/** Works out what follows from a message's headers and bodies. `parseMail` adds what only an app needs. */
export async function toMail(contents: Contents, options: ParseOptions): Promise<Omit<Mail, "id">> {
  const { raw, fields, charset, html, attachments, problems } = contents;
  const body = await readableText(contents);
  const { text } = body;
  if (text.includes("\ufffd")) problems.add("Some characters of the text could not be decoded.");

  const lookUp = lookUpIn(fields, charset);
  const first = (name: string): string => lookUp(name)[0] ?? "";
  const addresses = (name: string): Address[] => lookUp(name).flatMap(readAddresses);
  const [[from = toAddress("")], to, cc] = [addresses("from"), addresses("to"), addresses("cc")];
  const subject = readText(first("subject"));
  const date = readDate(first("date"));
  if (!date && first("date")) problems.add("The date could not be read.");
  const envelope = options.envelope && { from: cleanText(options.envelope.from), to: cleanText(options.envelope.to) };
  const [inReplyTo] = readIds(first("in-reply-to"));
  const references = lookUp("references").flatMap(readIds);
  const isThreaded = first("in-reply-to") !== "" || references.length > 0;
  const recipients = claimedRecipients(to, cc, lookUp);
  const layout = layOut(body, { subject: readSubject(subject), isThreaded, from, recipients, lookUp });
  const { kind, bounce } = classify(fields, { from: from.address, subject }, { envelope, to, text, attachments });

  return {
    raw,
    envelope,
    recipient: envelope && toAddress(envelope.to),
    claimedRecipients: recipients,
    from,
    to,
    cc,
    replyTo: addresses("reply-to"),
    subject,
    date,
    messageId: readIds(first("message-id"))[0],
    inReplyTo,
    references,
    headers: decodeHeaders(fields, charset),
    text,
    html,
    replyText: await replyText(layout, html, options.replyDelimiter),
    forwarded: kind === "human" ? forwardInBody(layout, first("date")) : undefined,
    attachments,
    kind,
    bounce,
    auth: readAuth(contents.claimed),
    problems: [...problems],
  };
}
