import ipaddr from "ipaddr.js";
import type { Verification } from "../../core/auth/verify.js";
import type { Policy } from "../../core/config/schema.js";
import { type EdgeAction, type Target, verifies } from "../../core/config/targets.js";
import { type Bytes, formatSize } from "../../core/lib/bytes.js";
import type { Envelope } from "../../core/mail/address.js";
import { type Auth, readAuth } from "../../core/mail/headers/auth.js";
import { mayHideAuthors } from "../../core/mail/headers/authors.js";
import { readFields } from "../../core/mail/headers/block.js";
import { unwrapSavedFile } from "../../core/mail/mime/saved-file.js";
import { compilePattern } from "../../core/mail/pattern.js";
import { summarize } from "../../core/mail/summary.js";
import { isAutoReply } from "../../core/reading/automatic/auto-reply.js";

/** What to do instead of the target's own action. */
export type Objection = Exclude<EdgeAction, { kind: "forward" }> | { kind: "defer"; reason: string };

interface Ruling {
  /** Undefined when the message may pass. */
  objection?: Objection | undefined;
  /** Set when the signatures were checked. */
  verification?: Verification | undefined;
}

/** `verify` is called only if a policy asks for it, and nothing cheaper has refused the message. */
export type PolicyCheck = (envelope: Envelope, raw: Bytes, verify: () => Promise<Verification>) => Promise<Ruling>;

interface Facts {
  sender: string;
  /** Every address in From: a message may have several, and an app may show any of them. */
  authors: string[];
  hasUnreadAuthors: boolean;
  size: number;
  hops: number;
  auth: Auth;
}

/** Gives the reason to refuse a message, if there is one. The sender reads it. */
type Rule = (facts: Facts) => string | false;

type Check = NonNullable<Policy["require"]>[number];

/** What `require` and `signing_domains` rest on: Cloudflare's headers, or the Worker's own checks. */
type Evidence = Pick<Auth, "signingDomains"> & Record<Check, string | undefined>;

const NOT_FROM_YOU = "This address does not take mail from this sender.";
const NOT_PROVEN = "This address takes only mail whose sender is proven. Sign it with DKIM for the domain in From.";
const NO_DNS: Objection = { kind: "defer", reason: "The sender cannot be verified for now, since DNS gave no answer." };
const AUTO_REPLY: Objection = { kind: "drop", reason: "The policy drops auto-replies." };

const refusal = (reasons: (string | false)[]): Objection | undefined => {
  const reason = reasons.find(Boolean);
  return reason ? { kind: "reject", reason } : undefined;
};

const compiled = new WeakMap<Target, PolicyCheck>();

/** A target's policies, compiled when its first message comes. */
export function policyOf(target: Target): PolicyCheck {
  const check = compiled.get(target) ?? compilePolicy(target.policies, verifies(target));
  compiled.set(target, check);
  return check;
}

/** Every policy given must hold, and `verify` in one holds for all. With none, not even the headers are read. */
export function compilePolicy(policies: Policy[], verifies = policies.some((policy) => policy.verify)): PolicyCheck {
  if (policies.length === 0) return async () => ({});
  const rules = policies.flatMap((policy) => [...rulesOf(policy, verifies)]);
  const dropsAutoReplies = policies.some((policy) => policy.drop_auto_replies);

  // A function of its own, so that the headers are not held while DNS is awaited.
  function readHeaders(envelope: Envelope, raw: Bytes): { refused: Objection | undefined; isDropped: boolean } {
    // Unwrapped as an app will unwrap it, or the two could see different authors.
    const fields = readFields(unwrapSavedFile(raw));
    const summary = summarize(fields);
    const facts = {
      sender: envelope.from,
      authors: summary.authors,
      hasUnreadAuthors: mayHideAuthors(fields),
      size: raw.length,
      hops: fields.filter(({ name }) => name.toLowerCase() === "received").length,
      auth: readAuth(fields),
    };
    const refused = refusal(rules.map((rule) => rule(facts)));
    return { refused, isDropped: dropsAutoReplies && isAutoReply(fields, summary) };
  }

  return async (envelope, raw, verify) => {
    const { refused, isDropped } = readHeaders(envelope, raw);
    const verification = verifies && !refused ? await verify() : undefined;
    const objection = verification ? judge(verification, policies) : refused;
    return { objection: objection ?? (isDropped ? AUTO_REPLY : undefined), verification };
  };
}

function* rulesOf(policy: Policy, verifies: boolean): Generator<Rule> {
  const { block_senders, allow_senders, max_bytes, max_hops, source_ips, max_spam_score } = policy;
  if (max_bytes !== undefined) {
    yield ({ size }) =>
      size > max_bytes && `The message is too large: this address takes up to ${formatSize(max_bytes)}.`;
  }
  if (max_hops !== undefined) {
    yield ({ hops }) => hops > max_hops && `The message has made more than ${max_hops} hops, and may be in a loop.`;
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
  if (!verifies) {
    // Anyone can write From, so a list of allowed senders means nothing without DMARC.
    const require = policy.require ?? (allow_senders && ["dmarc" as const]);
    yield ({ auth }) => shortfall({ ...policy, require }, auth);
  }
  if (source_ips) {
    const isListed = anyRange(source_ips);
    yield ({ auth }) => !isListed(auth.clientIp ?? "") && "This address does not take mail from this server.";
  }
  if (max_spam_score !== undefined) {
    yield ({ auth }) => (auth.spamScore ?? max_spam_score) > max_spam_score && "The message was taken for spam.";
  }
}

/** Why the evidence does not meet `require` and `signing_domains`, if it does not. */
function shortfall({ require, signing_domains }: Policy, evidence: Evidence): string | false {
  const failed = require?.find((check) => evidence[check] !== "pass");
  if (failed) return `This address takes only mail that passes ${failed.toUpperCase()}.`;
  const isSigned = signing_domains?.some((domain) => evidence.signingDomains.includes(domain)) ?? true;
  return !isSigned && "The message has no DKIM signature from a domain that this address accepts.";
}

/** Holds the policies to the Worker's own checks. What a DNS fault may have hidden is never a reason to refuse. */
function judge(verification: Verification, policies: Policy[]): Objection | undefined {
  const { proof, dmarc, dkim, arc, spf, signingDomains } = verification;
  if (dmarc === "temperror") return NO_DNS;
  if (!proof && policies.some((policy) => policy.allow_senders)) return refusal([NOT_PROVEN]);

  const evidence = { spf, dmarc, dkim: signingDomains.length > 0 ? "pass" : "none", signingDomains };
  const objection = refusal(policies.map((policy) => shortfall(policy, evidence)));
  // DMARC has had its answer. Any other result may yet come from a signature or a seal whose key was out of reach.
  const failsDmarc = dmarc !== "pass" && policies.some(({ require }) => require?.includes("dmarc"));
  const isUnsure = arc === "temperror" || dkim.some(({ result }) => result === "temperror");
  return objection && isUnsure && !failsDmarc ? NO_DNS : objection;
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
