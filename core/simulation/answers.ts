// What comes back when an app sends mail: a person's reply, an out-of-office or a bounce.
import { type Bytes, concat, MiB, utf8 } from "../lib/bytes.js";
import { randomHex } from "../lib/crypto.js";
import { PosternError } from "../lib/errors.js";
import { oneLine } from "../lib/text.js";
import { bareAddress, canonicalAddress, formatAddress, toAddress } from "../mail/address.js";
import { headerFields } from "../mail/headers/block.js";
import type { AddressInput } from "../send/addresses.js";
import { compose, type Draft } from "../send/compose.js";
import { listIds } from "../send/references.js";
import { replySubject } from "../send/reply.js";

export type People = AddressInput | readonly AddressInput[];

export const people = (field: People | undefined): string[] =>
  [field ?? []].flat().map((person) => (typeof person === "string" ? person : formatAddress(person)));

/** The mail that is answered: a `Mail`, or the fields that your app sent. */
export interface Original {
  from: AddressInput;
  to?: People | undefined;
  cc?: People | undefined;
  bcc?: People | undefined;
  replyTo?: People | undefined;
  subject?: string | undefined;
  text?: string | undefined;
  messageId?: string | undefined;
  references?: string | readonly string[] | undefined;
  date?: Date | undefined;
  /** What a bounce returns. Without it, the message is written from the other fields. */
  raw?: unknown;
}

const keyOf = (person: string): string => canonicalAddress(bareAddress(person));

export function firstOf(original: Original, field: "from" | "to"): string {
  const [person] = field === "from" ? people(original.from) : [original.to, original.cc, original.bcc].flatMap(people);
  if (person) return person;
  throw new PosternError("validation", `The mail to answer has no "${field}" address.`);
}

/** The recipient with this address, with the name that the original gave them. */
export const recipientOf = ({ to, cc }: Original, address: string): string =>
  [to, cc].flatMap(people).find((person) => keyOf(person) === keyOf(address)) ?? address;

type ReplyDraft = Draft & { to: string; cc: string[]; references: string[] };

/** The header that a mail program writes for Reply, or with `all` for Reply all. */
export function replyTo(original: Original, from = firstOf(original, "to"), all = false): ReplyDraft {
  const to = people(original.replyTo)[0] ?? firstOf(original, "from");
  const others = all ? [original.to, original.cc].flatMap(people) : [];
  return {
    from,
    to,
    cc: others.filter((person) => ![from, to].map(keyOf).includes(keyOf(person))),
    subject: replySubject(original.subject),
    inReplyTo: original.messageId,
    references: [...listIds(original.references), ...listIds(original.messageId)],
  };
}

/** An automatic answer (RFC 3834). It travels with the null sender. */
export const outOfOffice = (original: Original, from?: string): ReplyDraft => ({
  ...replyTo(original, from),
  subject: `Automatic reply: ${original.subject ?? ""}`,
  text: "I am out of the office, and will answer when I am back.",
  headers: { "Auto-Submitted": "auto-replied" },
});

interface Failure extends Pick<Draft, "inReplyTo"> {
  recipient: string;
  status?: string | undefined;
  /** Who gets the report. */
  to: string;
}

/** Of a larger message, servers return only the header. */
const LARGEST_RETURNED = MiB;

/** A standard report (RFC 3464) that the original did not reach a recipient. It travels with the null sender. */
export function bounce(original: Original, { recipient, status = "5.1.1", ...heading }: Failure): Bytes {
  if (!/^[45]\.\d{1,3}\.\d{1,3}$/.test(status)) {
    throw new PosternError("validation", `"${oneLine(status)}" is not the status of a bounce, such as "5.1.1".`);
  }
  const address = bareAddress(oneLine(recipient));
  const boundary = `=_${randomHex(12)}`;
  // With no text, the message ends where its body would begin.
  const header = compose({
    ...heading,
    from: `Mail Delivery System <mailer-daemon@${toAddress(address).domain}>`,
    subject: "Undelivered mail",
    headers: {
      "Auto-Submitted": "auto-replied",
      "Content-Type": `multipart/report; report-type=delivery-status; boundary="${boundary}"`,
    },
  });
  const part = (type: string, body: Uint8Array): Uint8Array[] => [
    utf8(`--${boundary}\r\nContent-Type: ${type}\r\n\r\n`),
    body,
    utf8("\r\n"),
  ];
  const raw = bytesOf(original);
  return concat([
    header,
    ...part("text/plain; charset=utf-8", utf8(`Your message to ${address} could not be delivered (${status}).`)),
    ...part("message/delivery-status", utf8(deliveryStatus(address, status).join("\r\n"))),
    ...(raw.length <= LARGEST_RETURNED
      ? part("message/rfc822", raw)
      : part("text/rfc822-headers", raw.subarray(0, [...headerFields(raw)].at(-1)?.end ?? 0))),
    utf8(`--${boundary}--\r\n`),
  ]);
}

function bytesOf(original: Original): Uint8Array {
  const { raw, subject, text, messageId, date } = original;
  if (ArrayBuffer.isView(raw)) return raw as Uint8Array;
  const [to, cc, replyTo] = [original.to, original.cc, original.replyTo].map(people);
  const references = listIds(original.references);
  return compose({ from: firstOf(original, "from"), to, cc, replyTo, subject, text, messageId, references, date });
}

const deliveryStatus = (address: string, status: string): string[] => [
  `Reporting-MTA: dns; ${toAddress(address).domain}`,
  "",
  `Final-Recipient: rfc822; ${address}`,
  `Action: ${status.startsWith("4") ? "delayed" : "failed"}`,
  `Status: ${status}`,
  "",
];
