import type { Target } from "../core/config/targets.js";
import { compilePattern } from "../core/mail/pattern.js";
import { compilePolicy, type PolicyCheck } from "./policy.js";

/** A target, with its policies ready to run. */
export type CompiledTarget = Target & { policy: PolicyCheck };

/** Gives the function that finds a recipient's target. The first match wins. */
export function compileTargets(targets: [...Target[], Target]): (recipient: string) => CompiledTarget {
  const compiled = targets.map((target) => ({ ...target, policy: compilePolicy(target.policies) }));
  const fallback = compiled.pop() as CompiledTarget;
  const matchers = compiled.map(({ name }) => compilePattern(name));
  return (recipient) => compiled.find((_, index) => matchers[index]?.(recipient)) ?? fallback;
}
