// What comes back when an app sends mail: a person's reply, an out-of-office or a bounce.
import { concat, fromUtf8, utf8 } from "../../core/lib/bytes.js";
import { randomHex } from "../../core/lib/crypto.js";
import { PosternError } from "../../core/lib/errors.js";
import { oneLine } from "../../core/lib/text.js";
import { bareAddress, toAddress } from "../../core/mail/address.js";
import type { AddressInput } from "../../core/send/addresses.js";
import { listIds } from "../../core/send/references.js";
import { replySubject, withQuote } from "../../core/send/reply.js";
import { compose } from "../../core/simulation/compose.js";
import { buildMessage, type People, people, type TestDraft, type TestMessage } from "./message.js";

/** The mail that is answered: a `Mail`, or the fields that your app sent. */
interface Original {
  from: AddressInput;
  to?: People | undefined;
  replyTo?: People | undefined;
  subject?: string | undefined;
  text?: string | undefined;
  messageId?: string | undefined;
  references?: string | readonly string[] | undefined;
  date?: Date | undefined;
}

/**
 * Writes a reply from the original's first recipient, as a mail program would: to Reply-To, in the same thread, and
 * with the original quoted below `text`.
 *
 * @example
 * await deliver(inbox, buildReply(notification, { text: "That fixed it." }));
 */
export function buildReply(original: Original, draft: TestDraft = {}): TestMessage {
  const { text: quote, date } = original;
  const text = quote ? withQuote(draft.text ?? "", { author: first(original, "from"), text: quote, date }) : draft.text;
  return buildMessage({
    ...answerTo(original),
    subject: replySubject(original.subject),
    ...draft,
    // An HTML reply is left as given: a text part that held only the quote would hide it.
    text: draft.text === undefined && draft.html !== undefined ? undefined : text,
  });
}

/**
 * Writes an automatic answer (RFC 3834), with the null sender.
 *
 * @example
 * await deliver(inbox, buildOutOfOffice(notification));
 */
export function buildOutOfOffice(original: Original, draft: TestDraft = {}): TestMessage {
  return buildMessage({
    ...answerTo(original),
    subject: `Automatic reply: ${original.subject ?? ""}`,
    text: "I am out of the office, and will answer when I am back.",
    ...draft,
    headers: { "Auto-Submitted": "auto-replied", ...draft.headers },
    envelope: { from: "", ...draft.envelope },
  });
}

export interface BounceOptions {
  recipient?: string;
  status?: string;
  to?: string;
}

/**
 * Writes a standard report (RFC 3464) that the original did not reach `recipient`, by default its first. The report
 * goes to `to`, by default the original's From address.
 *
 * @example
 * await deliver(inbox, buildBounce(notification, { status: "5.2.2" }));
 */
export function buildBounce(original: Original, options: BounceOptions = {}): TestMessage {
  const { recipient = first(original, "to"), status = "5.1.1", to = first(original, "from") } = options;
  if (!/^[45]\.\d{1,3}\.\d{1,3}$/.test(status)) {
    throw new PosternError("validation", `"${oneLine(status)}" is not the status of a bounce, such as "5.1.1".`);
  }
  const address = bareAddress(oneLine(recipient));
  const { domain } = toAddress(address);
  const { subject, text, messageId, date } = original;
  const returned = compose({ from: first(original, "from"), to: people(original.to), subject, text, messageId, date });
  const boundary = `=_${randomHex(12)}`;
  const parts = [
    ["Content-Type: text/plain; charset=utf-8", "", `Your message to ${address} could not be delivered (${status}).`],
    ["Content-Type: message/delivery-status", "", ...deliveryStatus(address, status)],
    ["Content-Type: message/rfc822", "", fromUtf8(returned)],
  ];
  const { raw, envelope } = buildMessage({
    from: `Mail Delivery System <mailer-daemon@${domain}>`,
    to,
    subject: "Undelivered mail",
    headers: {
      "Auto-Submitted": "auto-replied",
      "Content-Type": `multipart/report; report-type=delivery-status; boundary="${boundary}"`,
    },
    envelope: { from: "" },
  });
  // With no text, the message ends where its body would begin.
  const body = [...parts.flatMap((lines) => [`--${boundary}`, ...lines]), `--${boundary}--`, ""].join("\r\n");
  return { raw: concat([raw, utf8(body)]), envelope };
}

const deliveryStatus = (address: string, status: string): string[] => [
  `Reporting-MTA: dns; ${toAddress(address).domain}`,
  "",
  `Final-Recipient: rfc822; ${address}`,
  `Action: ${status.startsWith("4") ? "delayed" : "failed"}`,
  `Status: ${status}`,
  "",
];

function answerTo(original: Original): TestDraft {
  const { messageId, references } = original;
  return {
    from: first(original, "to"),
    to: people(original.replyTo)[0] ?? first(original, "from"),
    inReplyTo: messageId,
    references: [...listIds(references), ...listIds(messageId)],
  };
}

function first(original: Original, field: "from" | "to"): string {
  const [person] = people(original[field]);
  if (person) return person;
  throw new PosternError("validation", `The mail to answer has no "${field}" address.`);
}
