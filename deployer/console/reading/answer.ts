import { type AnyRecord, isSent, type SentRecord } from "../../../core/admin/sent.js";
import { truncate } from "../../../core/lib/text.js";
import { canonicalAddress, type Envelope, formatAddress } from "../../../core/mail/address.js";
import type { Mail } from "../../../core/mail/mail.js";
import { withQuote } from "../../../core/send/reply.js";
import { recipientOf, replyTo } from "../../../core/simulation/answers.js";
import { turnsOf } from "./conversation.js";

const MOST_QUOTED = 20_000;

/** The text fields of the compose form. */
export interface Letter {
  from: string;
  to: string;
  cc: string;
  subject: string;
  text: string;
  html: string;
  inReplyTo: string;
  /** Separated by spaces. */
  references: string;
}

/** A recipient's reply, as their mail program would begin it. */
export function replyLetter(mail: Mail, recipient: string, all = false): Partial<Letter> {
  // A message may name no author, and then the form asks for an address.
  const original = { ...mail, from: formatAddress(mail.from) || " " };
  const { from, to, cc, subject, inReplyTo = "", references } = replyTo(original, recipientOf(mail, recipient), all);
  const quote = { author: formatAddress(mail.from), text: truncate(mail.text, MOST_QUOTED), date: mail.date };
  const text = withQuote("", quote);
  return { from, to: to.trim(), cc: cc.join(", "), subject, text, inReplyTo, references: references.join(" ") };
}

/**
 * The next message in a thread that the app has not answered. All that is written here goes to the app. So mail with a
 * Reply-To, such as a saved notification, is answered by its recipient; any other is followed up by its author.
 */
export function answerTo(mail: Mail, envelope: Envelope): Partial<Letter> {
  const author = formatAddress(mail.from) || envelope.from;
  const [named] = mail.replyTo;
  const letter = replyLetter(mail, envelope.to);
  return { ...letter, from: named ? envelope.to : author, to: named?.address ?? envelope.to };
}

/**
 * The app's latest mail in the thread to the author of `original`. That is what they would answer, as it carries the
 * app's reply token. But a message that came to several of the app's addresses may have opened a ticket for each, and
 * then only mail that surely belongs with this copy will do.
 */
export function lastWordTo(
  authors: string[],
  original: AnyRecord,
  thread: AnyRecord[],
): { sent: SentRecord; author: string } | undefined {
  const isAmong = (addresses: string[], address: string): boolean =>
    addresses.map(canonicalAddress).includes(canonicalAddress(address));
  const toAuthor = (records: AnyRecord[]): { sent: SentRecord; author: string }[] =>
    records.filter(isSent).flatMap((sent) => {
      const author = sent.recipients.find(({ address }) => isAmong(authors, address))?.address;
      return author && sent.status === "sent" ? { sent, author } : [];
    });

  const copied = turnsOf(thread).flatMap((turn) => (turn.length > 1 ? turn.map(({ envelope }) => envelope.to) : []));
  if (copied.length === 0) return toAuthor(thread).at(-1);
  const fromItsAddress = toAuthor(thread).findLast(({ sent }) => isAmong([original.envelope.to], sent.from));
  if (fromItsAddress) return fromItsAddress;

  // An app that writes from one address for all: what it sent in direct response, before any more mail came.
  const later = thread.slice(thread.findIndex(({ id }) => id === original.id) + 1);
  const next = later.findIndex((record) => !isSent(record));
  const [response, ...more] = toAuthor(next < 0 ? later : later.slice(0, next));
  return response && more.length === 0 && !isAmong(copied, response.sent.from) ? response : undefined;
}
