// Mail goes to the first target that matches, so a later one that takes nothing else never gets any.
import { DEFAULT_TARGET, type Target, takesMail } from "../../../core/config/targets.js";
import { compilePattern } from "../../../core/mail/pattern.js";

/** What a wildcard is tried with: nothing, unlike letters, and each character at which a capture or a tag stops. */
const FILLINGS = ["", "q", "7", "q.7.x", "q+7", "q@7", "7+q@x.7"];
const WILDCARD = /\*+|:\w+/;
/** Each wildcard multiplies the addresses to try, so a pattern with more is not judged. */
const MOST_WILDCARDS = 4;

export interface Shadowed {
  /** Its place among the targets. */
  index: number;
  message: string;
  fix: string;
}

/** Addresses that a pattern takes, of every shape that another pattern could tell apart. */
function samplesOf(pattern: string): string[] {
  const [first = "", ...rest] = pattern.trim().split(WILDCARD);
  if (rest.length > MOST_WILDCARDS) return [];
  const filled = rest.reduce(
    (starts, literal) => starts.flatMap((start) => FILLINGS.map((filling) => start + filling + literal)),
    [first],
  );
  const takes = compilePattern(pattern);
  return filled
    .flatMap((address) => [address, address.replace("@", "+x@")])
    .filter((address) => /^[^@+][^@]*@[^@+]+$/.test(address) && takes(address));
}

export function shadowedTargets(targets: Target[]): Shadowed[] {
  const patterns = targets.map(({ name }) => (name === DEFAULT_TARGET ? "*" : name));
  const matchers = patterns.map(compilePattern);
  const takerOf = (address: string): number => matchers.findIndex((takes) => takes(address));

  return targets.flatMap((target, index) => {
    const isDefault = target.name === DEFAULT_TARGET;
    // With no url of its own, the environment asks for no mail.
    if (isDefault && !takesMail(target)) return [];
    const takers = samplesOf(patterns[index] ?? "").map(takerOf);
    const [taker] = takers;
    if (taker === undefined || takers.includes(index)) return [];

    const nameOf = (at: number): string => `target[${at}] (${patterns[at]})`;
    const subject = isDefault
      ? `The environment's own ${target.kind === "app" ? "url" : `${target.kind} = true`}`
      : nameOf(index);
    const message = `${subject} can never get mail: the first match wins, and ${nameOf(taker)} comes before it.`;
    const isNarrower = samplesOf(patterns[taker] ?? "").some((address) => !matchers[index]?.(address));
    const fix = isNarrower
      ? "Move it above that one."
      : "Keep one of them. To move to another app, change the first one's url. To give mail to both, have the first app pass it on.";
    return { index, message, fix };
  });
}
