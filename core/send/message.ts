// What an app asks to send, and the one checked form that every transport takes.
import { type Bytes, type BytesOrText, isBytesOrText, toBytes, utf8 } from "../lib/bytes.js";
import { PosternError } from "../lib/errors.js";
import { oneLine, truncate } from "../lib/text.js";
import { canonicalAddress } from "../mail/address.js";
import { isHeaderName } from "../mail/headers/block.js";
import { type AddressInput, type NamedAddress, requireAddress } from "./addresses.js";
import { fitReferences, formatIds, LONGEST_HEADER_VALUE, listIds } from "./references.js";

type Recipients = AddressInput | readonly AddressInput[];

export interface OutgoingMail {
  from: AddressInput;
  to?: Recipients | undefined;
  cc?: Recipients | undefined;
  bcc?: Recipients | undefined;
  replyTo?: AddressInput | undefined;
  subject: string;
  text?: string | undefined;
  html?: string | undefined;
  attachments?: readonly OutgoingAttachment[] | undefined;
  /** Message ids may come with or without angle brackets. */
  inReplyTo?: string | undefined;
  references?: string | readonly string[] | undefined;
  /** Not sent, since Cloudflare refuses it and writes its own. It is here so that one message suits any mailer. */
  messageId?: string | undefined;
  headers?: Readonly<Record<string, string>> | undefined;
}

/** One of `mail.attachments` fits as it is. */
export interface OutgoingAttachment {
  filename: string;
  /** A string is the file's text, not base64. */
  content: BytesOrText;
  contentType?: string | undefined;
  /** Makes it an inline image, which the HTML shows with `cid:…`, unless `inline` is false. */
  contentId?: string | undefined;
  inline?: boolean | undefined;
}

export interface RawMail {
  /** The envelope, which alone decides who gets the message. */
  from: AddressInput;
  to: Recipients;
  raw: BytesOrText;
}

export interface CheckedMail {
  from: NamedAddress;
  to: NamedAddress[];
  cc: NamedAddress[];
  bcc: NamedAddress[];
  replyTo: NamedAddress | undefined;
  subject: string;
  text: string | undefined;
  html: string | undefined;
  headers: Record<string, string>;
  attachments: { filename: string; type: string; content: Bytes; contentId: string | undefined }[];
}

export interface CheckedRawMail {
  from: string;
  recipients: string[];
  raw: Bytes;
}

export const MOST_RECIPIENTS = 50;
export const LONGEST_SUBJECT = 998;

const invalid = (message: string, hint: string): PosternError => new PosternError("validation", message, { hint });

export function checkMail(mail: OutgoingMail): CheckedMail {
  const [to, cc, bcc] = [addresses(mail.to, "to"), addresses(mail.cc, "cc"), addresses(mail.bcc, "bcc")];
  checkCount([...to, ...cc, ...bcc].length);
  if (!mail.text && !mail.html) throw invalid("The message has no body.", "Give it `text`, `html` or both.");
  return {
    from: requireAddress(mail.from, "from"),
    to,
    cc,
    bcc,
    replyTo: mail.replyTo ? requireAddress(mail.replyTo, "replyTo") : undefined,
    subject: checkSubject(mail.subject),
    text: mail.text || undefined,
    html: mail.html || undefined,
    headers: checkHeaders(mail),
    attachments: (mail.attachments ?? []).map(checkAttachment),
  };
}

export function checkRawMail({ from, to, raw }: RawMail): CheckedRawMail {
  const recipients = distinct(addresses(to, "to"));
  checkCount(recipients.length);
  const bytes = bytesOf(raw, "`raw`");
  if (bytes.length === 0) throw invalid("`raw` is empty.", "Pass the whole message, with its headers.");
  return { from: requireAddress(from, "from").address, recipients, raw: bytes };
}

export const distinct = (list: readonly { address: string }[]): string[] => [
  ...new Map(list.map(({ address }) => [canonicalAddress(address), address])).values(),
];

const addresses = (given: Recipients | undefined, field: string): NamedAddress[] =>
  [given || []].flat().map((input) => requireAddress(input, field));

function checkCount(recipients: number): void {
  if (recipients === 0) throw invalid("The message has no recipient.", "Give it a `to`.");
  if (recipients > MOST_RECIPIENTS) {
    throw invalid(`The message has ${recipients} recipients.`, `Send it to at most ${MOST_RECIPIENTS} at a time.`);
  }
}

function checkSubject(given: string): string {
  if (typeof given !== "string") throw invalid("The message has no subject.", "Give it a `subject`.");
  const subject = oneLine(given);
  if (subject.length <= LONGEST_SUBJECT) return subject;
  throw invalid(`The subject has ${subject.length} characters.`, `Shorten it to ${LONGEST_SUBJECT}.`);
}

/** Which names are allowed is left to Cloudflare, whose list can grow. */
function checkHeaders({ headers, inReplyTo, references }: OutgoingMail): Record<string, string> {
  const fields = [
    ...Object.entries(headers ?? {}),
    ["In-Reply-To", formatIds(listIds(inReplyTo))] as const,
    ["References", formatIds(fitReferences(listIds(references)))] as const,
  ]
    .map(([name, value]) => checkHeader(name, oneLine(String(value ?? ""))))
    .filter(([name, value]) => value !== "" && name.toLowerCase() !== "message-id");
  return Object.fromEntries(new Map(fields.map((field) => [field[0].toLowerCase(), field])).values());
}

function checkHeader(name: string, value: string): [string, string] {
  if (!isHeaderName(name)) {
    throw invalid(`"${truncate(oneLine(name), 100)}" is not a header name.`, "Use letters, digits and hyphens.");
  }
  const { length } = utf8(value);
  if (length <= LONGEST_HEADER_VALUE) return [name, value];
  throw invalid(`The ${name} header has ${length} bytes.`, `Shorten it to ${LONGEST_HEADER_VALUE}.`);
}

export function checkAttachment(file: OutgoingAttachment): CheckedMail["attachments"][number] {
  const filename = oneLine(file.filename ?? "");
  if (!filename) throw invalid("An attachment has no name.", "Give it a `filename`.");
  return {
    filename,
    type: oneLine(file.contentType ?? "") || "application/octet-stream",
    content: bytesOf(file.content, `The content of ${filename}`),
    contentId: file.inline === false ? undefined : listIds(file.contentId)[0],
  };
}

function bytesOf(content: BytesOrText, what: string): Bytes {
  if (isBytesOrText(content)) return toBytes(content);
  throw invalid(`${what} is neither bytes nor text.`, "Pass a Uint8Array, an ArrayBuffer or a string.");
}
