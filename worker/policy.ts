import ipaddr from "ipaddr.js";
import type { Policy } from "../core/config/schema.js";
import type { EdgeAction } from "../core/config/targets.js";
import { type Bytes, formatSize } from "../core/lib/bytes.js";
import type { Envelope } from "../core/mail/address.js";
import { type Auth, readAuth } from "../core/mail/headers/auth.js";
import { mayHideAuthors } from "../core/mail/headers/authors.js";
import { headerFields } from "../core/mail/headers/block.js";
import { summarize } from "../core/mail/headers/summary.js";
import { isAutoReply } from "../core/mail/machines/auto-reply.js";
import { unwrapSavedFile } from "../core/mail/mime/saved-file.js";
import { compilePattern } from "../core/mail/pattern.js";

/** What to do instead of the target's own action, or undefined when the message may pass. */
export type PolicyCheck = (envelope: Envelope, raw: Bytes) => EdgeAction | undefined;

interface Facts {
  sender: string;
  /** Every address in From: a message may have several, and an app may show any of them. */
  authors: string[];
  hasUnreadAuthors: boolean;
  size: number;
  auth: Auth;
}

/** Gives the reason to refuse a message, if there is one. The sender reads it. */
type Rule = (facts: Facts) => string | false;

const NOT_FROM_YOU = "This address does not take mail from this sender.";

/** Every policy given must hold. With none, not even the headers are read. */
export function compilePolicy(policies: Policy[]): PolicyCheck {
  if (policies.length === 0) return () => undefined;
  const rules = policies.flatMap((policy) => [...rulesOf(policy)]);
  const dropsAutoReplies = policies.some((policy) => policy.drop_auto_replies);

  return (envelope, raw) => {
    // Unwrapped as an app will unwrap it, or the two could see different authors.
    const fields = [...headerFields(unwrapSavedFile(raw))];
    const summary = summarize(fields);
    const facts = {
      sender: envelope.from,
      authors: summary.authors,
      hasUnreadAuthors: mayHideAuthors(fields),
      size: raw.length,
      auth: readAuth(fields),
    };
    const reason = rules.map((rule) => rule(facts)).find(Boolean);
    if (reason) return { kind: "reject", reason };
    return dropsAutoReplies && isAutoReply(fields, summary)
      ? { kind: "drop", reason: "The policy drops auto-replies." }
      : undefined;
  };
}

function* rulesOf(policy: Policy): Generator<Rule> {
  const { block_senders, allow_senders, max_bytes, signing_domains, source_ips, max_spam_score } = policy;
  if (max_bytes !== undefined) {
    yield ({ size }) =>
      size > max_bytes && `The message is too large: this address takes up to ${formatSize(max_bytes)}.`;
  }
  if (block_senders?.length || allow_senders) {
    yield ({ hasUnreadAuthors }) =>
      hasUnreadAuthors && "The message's headers are too long for its sender to be checked.";
  }
  if (block_senders) {
    const isBlocked = anyPattern(block_senders);
    yield ({ sender, authors }) => [sender, ...authors].some(isBlocked) && NOT_FROM_YOU;
  }
  if (allow_senders) {
    const isAllowed = anyPattern(allow_senders);
    yield ({ authors }) => !(authors.length > 0 && authors.every(isAllowed)) && NOT_FROM_YOU;
  }
  // Anyone can write From, so a list of allowed senders means nothing without DMARC.
  for (const check of policy.require ?? (allow_senders ? (["dmarc"] as const) : [])) {
    yield ({ auth }) => auth[check] !== "pass" && `This address takes only mail that passes ${check.toUpperCase()}.`;
  }
  if (signing_domains) {
    yield ({ auth }) =>
      !auth.signingDomains.some((domain) => signing_domains.includes(domain)) &&
      "The message has no DKIM signature from a domain that this address accepts.";
  }
  if (source_ips) {
    const isListed = anyRange(source_ips);
    yield ({ auth }) => !isListed(auth.clientIp ?? "") && "This address does not take mail from this server.";
  }
  if (max_spam_score !== undefined) {
    yield ({ auth }) => (auth.spamScore ?? max_spam_score) > max_spam_score && "The message was taken for spam.";
  }
}

function anyPattern(patterns: string[]): (address: string) => boolean {
  const matchers = patterns.map(compilePattern);
  return (address) => address !== "" && matchers.some((matches) => matches(address));
}

function anyRange(texts: string[]): (ip: string) => boolean {
  const ranges = texts.map((text) =>
    ipaddr.parseCIDR(text.includes("/") ? text : `${text}/${text.includes(":") ? 128 : 32}`),
  );
  return (text) => {
    if (!ipaddr.isValid(text)) return false;
    // An IPv4 client may be written as IPv6, and so may its range.
    const plain = ipaddr.process(text);
    const forms = plain instanceof ipaddr.IPv4 ? [plain, plain.toIPv4MappedAddress()] : [plain];
    return forms.some((ip) => ranges.some(([base, bits]) => ip.kind() === base.kind() && ip.match(base, bits)));
  };
}
