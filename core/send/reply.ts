// What a mail program writes when a person presses Reply.

import { PosternError } from "../lib/errors.js";
import { oneLine, truncate } from "../lib/text.js";
import { canonicalAddress, toAddress } from "../mail/address.js";
import type { Mail } from "../mail/mail.js";
import { type NamedAddress, parseAddress } from "./addresses.js";
import { LONGEST_SUBJECT } from "./message.js";
import { fitReferences, listIds } from "./references.js";

export const replySubject = (subject = ""): string =>
  truncate(`Re: ${oneLine(subject).replace(/^(?:re(?:\[\d+\])? ?: *)+/i, "")}`.trim(), LONGEST_SUBJECT);

/** New text, with the original quoted below it. */
export function withQuote(text: string, original: { author: string; text: string; date?: Date | undefined }): string {
  const attribution = `On ${(original.date ?? new Date()).toUTCString()}, ${original.author} wrote:`;
  return `${text}\n\n${attribution}\n${original.text.trim().replace(/^/gm, "> ")}\n`;
}

type Answered = Pick<Mail, "from" | "to" | "cc" | "replyTo" | "messageId" | "inReplyTo" | "references">;

/** `isInheritable` says which ids may be handed on. */
export function threadingOf(
  mail: Answered,
  isInheritable = (_id: string): boolean => true,
): { inReplyTo?: string; references: string[] } {
  const [inReplyTo] = listIds(mail.messageId).filter(isInheritable);
  // RFC 5322, 3.6.4: In-Reply-To stands in for missing References.
  const ancestors = listIds(mail.references.length > 0 ? mail.references : mail.inReplyTo).filter(isInheritable);
  return {
    ...(inReplyTo && { inReplyTo }),
    references: fitReferences(inReplyTo ? [...ancestors.filter((id) => id !== inReplyTo), inReplyTo] : ancestors),
  };
}

/** The addresses that an answer must not go to, since they lead back to whoever writes it. */
export interface Own {
  /** Their +tags count as own too, unless that leaves nobody to answer. */
  addresses: string[];
  isAlsoOwn?(address: string): boolean;
}

function untagged(text: string): string {
  const { local, domain } = toAddress(text);
  return canonicalAddress(`${local}@${domain}`);
}

export const isOwn = ({ addresses, isAlsoOwn }: Own, address: string, form = untagged): boolean =>
  addresses.some((own) => form(own) === form(address)) || (isAlsoOwn?.(address) ?? false);

/** Each address once, leaving out our own and those that cannot be written to. */
export function reachable(addresses: readonly NamedAddress[], own: Own, form = untagged): NamedAddress[] {
  const found = new Map<string, NamedAddress>();
  for (const entry of addresses.flatMap((address) => parseAddress(address) ?? [])) {
    const key = canonicalAddress(entry.address);
    if (!found.has(key) && !isOwn(own, key, form)) found.set(key, entry);
  }
  return [...found.values()];
}

/** Whom an answer goes to: the mail's Reply-To or its author, and with `all` everyone else on it as well. */
export function addresseesOf(
  mail: Answered,
  own: Own,
  all = false,
): { to: [NamedAddress, ...NamedAddress[]]; cc: NamedAddress[] } {
  const authorsBy = (form?: typeof untagged): NamedAddress[] => {
    const named = reachable(mail.replyTo, own, form);
    // A group that forwards to us may have put its own address in Reply-To.
    return named.length > 0 ? named : reachable([mail.from], own, form);
  };
  const authors = authorsBy();
  const everyone = all ? reachable([...authors, ...mail.to, ...mail.cc], own) : authors;
  // Two +tags of one address may be two people, or two agents.
  const [first, ...rest] = everyone.length > 0 ? everyone : authorsBy(canonicalAddress).slice(0, 1);
  if (!first) {
    throw new PosternError("validation", "There is nobody to answer: the mail names no author, or only you.", {
      hint: "Check mail.from and mail.replyTo first.",
    });
  }
  const coAuthors = authors.slice(1);
  return { to: [first, ...coAuthors], cc: rest.slice(coAuthors.length) };
}
