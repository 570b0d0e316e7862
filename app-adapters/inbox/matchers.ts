import { PosternError } from "../../core/lib/errors.js";
import type { Mail } from "../../core/mail/mail.js";
import { type AddressMatcher, compilePattern } from "../../core/mail/pattern.js";
import type { Coverage } from "../../core/protocol/probe.js";

/** All that is given must hold. */
export interface Conditions {
  /** The envelope recipient. */
  to?: string | RegExp;
  /** The From address, which is the sender's claim unless `mail.auth.dmarc` is `"pass"`. */
  from?: string | RegExp;
  /** Text matches any part of the subject, in any case. */
  subject?: string | RegExp;
}

type Characters<Text> = Text extends `${infer First}${infer Rest}` ? First | Characters<Rest> : never;
type NameCharacter = Characters<"abcdefghijklmnopqrstuvwxyz"> | Characters<"0123456789_">;

type LeadingName<Text, Name extends string = ""> = Text extends `${infer First}${infer Rest}`
  ? Lowercase<First> extends NameCharacter
    ? LeadingName<Rest, `${Name}${First}`>
    : Name
  : Name;

type CaptureNames<Pattern> = Pattern extends `${string}:${infer Rest}` ? LeadingName<Rest> | CaptureNames<Rest> : never;

type CapturesOf<Matcher> = Matcher extends RegExp
  ? Record<string, string | undefined>
  : string extends Matcher
    ? Record<string, string | undefined>
    : Record<CaptureNames<Matcher>, string>;

type ConditionCaptures<Matcher, Key extends string> =
  Matcher extends Record<Key, infer Value> ? CapturesOf<Value> : unknown;

/** What a mailbox's handler receives: `{ id: string }` for `"ticket+:id@example.com"`. */
export type Captures<Matcher> = Matcher extends string | RegExp
  ? CapturesOf<Matcher>
  : ConditionCaptures<Matcher, "to"> &
      ConditionCaptures<Matcher, "from"> &
      (Matcher extends { subject: RegExp } ? CapturesOf<RegExp> : unknown);

/** What a matcher gives when all else holds, but it asks for a recipient and the request was v1, which names none. */
export const NEEDS_ENVELOPE: unique symbol = Symbol();

type MailMatcher = (mail: Mail) => Record<string, string> | typeof NEEDS_ENVELOPE | undefined;

/** Checks and compiles a matcher at once, so that a mistake shows at start-up and not when mail comes. */
export function compileMatcher(matcher: string | RegExp | Conditions): MailMatcher {
  if (Array.isArray(matcher)) throw unusable("cannot take a list: add one mailbox for each address");
  const conditions = conditionsOf(matcher);
  const tests = Object.entries(conditions).map(([key, value]) => compileCondition(key, value));
  if (tests.length === 0) throw unusable("has nothing to match on");
  return (mail) => {
    const results = tests.map((test) => test(mail));
    if (!results.every(Boolean)) return undefined;
    return results.includes(NEEDS_ENVELOPE) ? NEEDS_ENVELOPE : Object.assign({}, ...results);
  };
}

const conditionsOf = (matcher: string | RegExp | Conditions): Conditions =>
  typeof matcher === "string" || matcher instanceof RegExp ? { to: matcher } : (matcher ?? {});

/** Whether a matcher would take mail to a routed address, which may be `*@domain`. */
export function coverageOf(matcher: string | RegExp | Conditions, address: string): Coverage {
  const { to = "*", ...others } = conditionsOf(matcher);
  const coverage = recipientCoverage(to, address.toLowerCase());
  return coverage !== "no" && Object.keys(others).length > 0 ? "unknown" : coverage;
}

function recipientCoverage(to: string | RegExp, address: string): Coverage {
  // A RegExp may still match the address with some +tag, and there is no trying them all.
  if (to instanceof RegExp) return byRegExp(to)(address) ? "yes" : "unknown";
  if (compilePattern(to)(address)) return "yes";
  const widened = address.startsWith("*@")
    ? to.replace(/^[^@]*(@|$)/, "*$1")
    : to.replace(/(?<=.)\+[^@]*(@|$)/, (_, at) => at || "@*");
  return compilePattern(widened)(address) ? "some" : "no";
}

const unusable = (why: string): PosternError =>
  new PosternError("configuration", `A mailbox ${why}.`, {
    hint: "Give it a pattern, a RegExp, a function, or an object with to, from or subject.",
  });

function compileCondition(key: string, value: unknown): MailMatcher {
  if (!["to", "from", "subject"].includes(key)) throw unusable(`cannot match on "${key}"`);
  // An unset variable must not widen a mailbox to all mail.
  if (value === "") throw unusable(`has an empty "${key}"`);
  if (typeof value !== "string" && !(value instanceof RegExp)) throw unusable(`has ${String(value)} as its "${key}"`);
  if (key === "subject") {
    const test = typeof value === "string" ? containing(value) : byRegExp(value);
    return (mail) => test(mail.subject);
  }
  const test = typeof value === "string" ? compilePattern(value) : byRegExp(value);
  if (key === "to") return (mail) => (mail.envelope ? test(mail.envelope.to.toLowerCase()) : NEEDS_ENVELOPE);
  return (mail) => test(mail.from.address.toLowerCase());
}

function containing(part: string): AddressMatcher {
  return (text) => (text.toLowerCase().includes(part.toLowerCase()) ? {} : undefined);
}

function byRegExp(expression: RegExp): AddressMatcher {
  // With these flags a RegExp remembers where it stopped, and would miss every other message.
  const stateless = new RegExp(expression.source, expression.flags.replace(/[gy]/g, ""));
  return (text) => {
    const match = stateless.exec(text);
    return match ? { ...match.groups } : undefined;
  };
}
