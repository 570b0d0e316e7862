import { truncate } from "../../../core/lib/text.js";
import { type Envelope, formatAddress } from "../../../core/mail/address.js";
import type { Mail } from "../../../core/mail/mail.js";
import { replySubject, withQuote } from "../../../core/send/reply.js";

const MOST_QUOTED = 20_000;

/** The text fields of the compose form. */
export interface Letter {
  from: string;
  to: string;
  subject: string;
  text: string;
  html: string;
  inReplyTo: string;
  /** Separated by spaces. */
  references: string;
}

/**
 * The next message in a thread. All that is written here goes to the app. So mail with a Reply-To, such as the app's
 * own notification, is answered by its recipient; any other is followed up by its author.
 */
export function answerTo(mail: Mail, envelope: Envelope): Partial<Letter> {
  const [replyTo] = mail.replyTo;
  const author = formatAddress(mail.from) || envelope.from;
  return {
    from: replyTo ? envelope.to : author,
    to: replyTo?.address ?? envelope.to,
    subject: replySubject(mail.subject),
    text: withQuote("", { author, text: truncate(mail.text, MOST_QUOTED), date: mail.date }),
    inReplyTo: mail.messageId ?? "",
    references: [...mail.references, mail.messageId ?? ""].join(" ").trim(),
  };
}
