import { PosternError } from "../../core/lib/errors.js";
import { type Address, canonicalAddress, isUnattended, toAddress } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";
import { compilePattern } from "../../core/mail/pattern.js";
import { type AddressInput, type NamedAddress, parseAddress, requireAddress } from "../../core/send/addresses.js";
import { fitReferences, listIds } from "../../core/send/references.js";
import { replySubject } from "../../core/send/reply.js";
import { isReplyAddress, type ReplyAddress } from "./reply-address.js";
import { automaticHeaders, isFromRobot } from "./robots.js";
import { looksSigned } from "./signed-id.js";

export interface AnswerOptions {
  from: AddressInput;
  text?: string | undefined;
  html?: string | undefined;
  /** Patterns for further addresses that lead back to you, such as a customer's forwarded one. */
  ownAddresses?: readonly string[] | undefined;
  /**
   * `"author"` answers `mail.author` where a group replaced From. `"forwarded"` does too, and answers the original
   * sender of a forward. Other mail is answered as usual. Both addresses are only the sender's claim.
   */
  writeTo?: "author" | "forwarded" | undefined;
}

/** Ready for a sender or for Nodemailer. Spread it to add attachments or anything else. */
export interface Answer {
  from: NamedAddress;
  to: [NamedAddress, ...NamedAddress[]];
  cc: NamedAddress[];
  subject: string;
  text?: string;
  html?: string;
  inReplyTo?: string;
  references: string[];
  headers: Record<string, string>;
}

type IsOwn = (address: string) => boolean;

export function answer(mail: Mail, options: AnswerOptions & { all?: boolean | undefined }, ours: ReplyAddress): Answer {
  const isOwn = ownAddresses(mail, options, ours);
  const chosen = originalSender(mail, options) ?? groupMember(mail, options);
  const named = reachable(chosen ? [chosen] : mail.replyTo, isOwn);
  // A group that forwards to us may have put its own address in Reply-To.
  const authors = named.length > 0 ? named : reachable([mail.from], isOwn);
  const everyone = options.all ? reachable([...authors, ...mail.to, ...mail.cc], isOwn) : authors;
  const [first, ...rest] = everyone;
  if (!first) {
    throw new PosternError("validation", "There is nobody to answer: the mail names no author, or only you.", {
      hint: "Check mail.from and mail.replyTo first.",
    });
  }
  const coAuthors = authors.slice(1);
  return { ...threadedOn(mail, options, ours), to: [first, ...coAuthors], cc: rest.slice(coAuthors.length) };
}

export function autoAnswer(mail: Mail, options: AnswerOptions, ours: ReplyAddress): Answer | undefined {
  const isOwn = ownAddresses(mail, options, ours);
  const member = groupMember(mail, options);
  if (isFromRobot(mail, member) || isOwn((member ?? mail.from).address)) return undefined;
  const chosen = originalSender(mail, options) ?? member;
  // One address only, or a forged Reply-To would turn each message into fifty of ours.
  const [author] = reachable(chosen ? [chosen] : mail.replyTo.some(parseAddress) ? mail.replyTo : [mail.from], isOwn);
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
  const { from, text, html } = options;
  const [inReplyTo] = inheritableIds(mail.messageId, ours);
  // RFC 5322, 3.6.4: In-Reply-To stands in for missing References.
  const ancestors = inheritableIds(mail.references.length > 0 ? mail.references : mail.inReplyTo, ours);
  return {
    from: requireAddress(from, "from"),
    subject: replySubject((originalSender(mail, options) && mail.forwarded?.subject) || mail.subject),
    ...(text !== undefined && { text }),
    ...(html !== undefined && { html }),
    ...(inReplyTo && { inReplyTo }),
    references: fitReferences(inReplyTo ? [...ancestors.filter((id) => id !== inReplyTo), inReplyTo] : ancestors),
    headers: {},
  };
}

/** Each address once, leaving out our own and those that cannot be written to. */
function reachable(addresses: readonly NamedAddress[], isOwn: IsOwn): NamedAddress[] {
  const found = new Map<string, NamedAddress>();
  for (const entry of addresses.flatMap((address) => parseAddress(address) ?? [])) {
    const key = canonicalAddress(entry.address);
    if (!found.has(key) && !isOwn(key)) found.set(key, entry);
  }
  return [...found.values()];
}

function ownAddresses({ recipient }: Mail, { from, ownAddresses = [] }: AnswerOptions, ours: ReplyAddress): IsOwn {
  const untagged = ({ local, domain }: Address): string => canonicalAddress(`${local}@${domain}`);
  const known = [toAddress(requireAddress(from, "from").address), ...(recipient ? [recipient] : [])].map(untagged);
  const patterns = [ownAddresses].flat().map(compilePattern);
  return (text) => {
    const address = toAddress(text);
    return known.includes(untagged(address)) || isReplyAddress(address, ours) || patterns.some((match) => match(text));
  };
}
