import type { Target } from "../core/config/targets.js";
import { verifies } from "../core/config/targets.js";
import { compilePattern } from "../core/mail/pattern.js";
import { compilePolicy, type PolicyCheck } from "./policy.js";

/** A target, with its policies ready to run. */
export type CompiledTarget = Target & { policy: PolicyCheck; maxPerSender: number | undefined };

function compile(target: Target): CompiledTarget {
  const { policies } = target;
  const policy = compilePolicy(policies, verifies(target));
  const limits = policies.flatMap((each) => each.max_per_sender_per_hour ?? []);
  return { ...target, policy, maxPerSender: limits.length > 0 ? Math.min(...limits) : undefined };
}

/** Gives the function that finds a recipient's target. The first match wins. */
export function compileTargets(targets: [...Target[], Target]): (recipient: string) => CompiledTarget {
  const compiled = targets.map(compile);
  const fallback = compiled.pop() as CompiledTarget;
  const matchers = compiled.map(({ name }) => compilePattern(name));
  return (recipient) => compiled.find((_, index) => matchers[index]?.(recipient)) ?? fallback;
}
