import { type Address, canonicalAddress, isUnattended, toAddress } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";
import { compilePattern } from "../../core/mail/pattern.js";
import { type AddressInput, type NamedAddress, parseAddress, requireAddress } from "../../core/send/addresses.js";
import type { OutgoingAttachment } from "../../core/send/message.js";
import { listIds } from "../../core/send/references.js";
import { addresseesOf, isOwn, type Own, reachable, replySubject, threadingOf } from "../../core/send/reply.js";
import { isReplyAddress, type ReplyAddress } from "./reply-address.js";
import { automaticHeaders, isFromRobot } from "./robots.js";
import { looksSigned } from "./signed-id.js";

export interface AnswerOptions {
  from: AddressInput;
  text?: string | undefined;
  html?: string | undefined;
  attachments?: readonly OutgoingAttachment[] | undefined;
  /** Patterns for further addresses that lead back to you, such as a customer's forwarded one. */
  ownAddresses?: readonly string[] | undefined;
  /**
   * `"author"` answers `mail.author` where a group replaced From. `"forwarded"` does too, and answers the original
   * sender of a forward. Other mail is answered as usual. Both addresses are only the sender's claim.
   */
  writeTo?: "author" | "forwarded" | undefined;
}

/** Ready for a sender or for Nodemailer. Spread it to add anything else. */
export interface Answer {
  from: NamedAddress;
  to: [NamedAddress, ...NamedAddress[]];
  cc: NamedAddress[];
  subject: string;
  text?: string;
  html?: string;
  attachments?: OutgoingAttachment[];
  inReplyTo?: string;
  references: string[];
  headers: Record<string, string>;
}

export function answer(mail: Mail, options: AnswerOptions & { all?: boolean | undefined }, ours: ReplyAddress): Answer {
  const chosen = originalSender(mail, options) ?? groupMember(mail, options);
  const addressees = addresseesOf(
    { ...mail, ...(chosen && { replyTo: [chosen] }) },
    ownAddresses(mail, options, ours),
    options.all,
  );
  return { ...threadedOn(mail, options, ours), ...addressees };
}

export function autoAnswer(mail: Mail, options: AnswerOptions, ours: ReplyAddress): Answer | undefined {
  const own = ownAddresses(mail, options, ours);
  const member = groupMember(mail, options);
  if (isFromRobot(mail, member) || isOwn(own, (member ?? mail.from).address)) return undefined;
  const chosen = originalSender(mail, options) ?? member;
  // One address only, or a forged Reply-To would turn each message into fifty of ours.
  const [author] = reachable(chosen ? [chosen] : mail.replyTo.some(parseAddress) ? mail.replyTo : [mail.from], own);
  if (!author || isUnattended(author.address)) return undefined;
  return { ...threadedOn(mail, options, ours), to: [author], cc: [], headers: automaticHeaders("auto-replied") };
}

const groupMember = ({ author, from }: Mail, { writeTo }: AnswerOptions): Address | undefined =>
  writeTo && author && canonicalAddress(author.address) !== canonicalAddress(from.address) ? author : undefined;

const originalSender = ({ forwarded }: Mail, { writeTo }: AnswerOptions): Address | undefined =>
  writeTo === "forwarded" && forwarded && parseAddress(forwarded.from) ? forwarded.from : undefined;

/** A token is for the person it was sent to, so none is handed on from an earlier message. */
export const inheritableIds = (ids: string | readonly string[] | undefined, { domain }: ReplyAddress): string[] =>
  listIds(ids).filter((id) => !looksSigned(id, domain));

function threadedOn(mail: Mail, options: AnswerOptions, ours: ReplyAddress): Omit<Answer, "to" | "cc"> {
  const { from, text, html, attachments } = options;
  return {
    from: requireAddress(from, "from"),
    subject: replySubject((originalSender(mail, options) && mail.forwarded?.subject) || mail.subject),
    ...(text !== undefined && { text }),
    ...(html !== undefined && { html }),
    ...(attachments && { attachments: [...attachments] }),
    ...threadingOf(mail, (id) => !looksSigned(id, ours.domain)),
    headers: {},
  };
}

function ownAddresses({ recipient }: Mail, { from, ownAddresses = [] }: AnswerOptions, ours: ReplyAddress): Own {
  const patterns = [ownAddresses].flat().map(compilePattern);
  return {
    addresses: [requireAddress(from, "from"), recipient ?? []].flat().map(({ address }) => address),
    isAlsoOwn: (text) => isReplyAddress(toAddress(text), ours) || patterns.some((match) => match(text)),
  };
}
