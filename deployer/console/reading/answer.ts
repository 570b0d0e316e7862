import { truncate } from "../../../core/lib/text.js";
import { type Envelope, formatAddress } from "../../../core/mail/address.js";
import type { Mail } from "../../../core/mail/mail.js";
import { withQuote } from "../../../core/send/reply.js";
import { recipientOf, replyTo } from "../../../core/simulation/answers.js";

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
