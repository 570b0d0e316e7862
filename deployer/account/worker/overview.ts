import type { EnvironmentConfig } from "../../../core/config/schema.js";
import {
  DEFAULT_TARGET,
  isManaged,
  resolveTargets,
  sendingDomains,
  type Target,
  takesMail,
} from "../../../core/config/targets.js";
import { shownUrl } from "../../../core/lib/http.js";
import { shadowedTargets } from "./shadowed-targets.js";

/** What a Worker will do with mail, one line for each target, and one if it sends. */
export function overview(config: EnvironmentConfig): string[] {
  const targets = resolveTargets(config);
  const shadowed = shadowedTargets(targets).map(({ index }) => index);
  const lines = targets.map((target, index) => {
    const what = target.name === DEFAULT_TARGET ? `${index > 0 ? "other " : ""}mail` : target.name;
    if (shadowed.includes(index)) return `${what} is taken by an earlier target, so none is left for this one`;
    const rules = Object.keys(Object.assign({}, ...target.policies));
    const conditions = [
      ...(isManaged(target) ? ["if it is for a managed address"] : []),
      ...(rules.length > 0 ? [`subject to ${rules.join(", ")}`] : []),
    ];
    return [`${what} ${fateOf(target)}`, ...conditions].join(", ");
  });
  const domains = config.sending ? sendingDomains(config) : [];
  return domains.length > 0 ? [...lines, `it sends mail from ${domains.join(", ")}`] : lines;
}

function fateOf(target: Target): string {
  if (takesMail(target)) {
    const copies = target.copyTo.length > 0 ? `, with a copy to ${target.copyTo.join(", ")}` : "";
    if (target.kind === "keep") return `is kept in the store${copies}`;
    if (target.kind === "pull") return `waits for a listener with ${target.secret.variable}${copies}`;
    return `goes to ${shownUrl(target.url)} (on failure: ${target.onFailure})${copies}`;
  }
  if (target.kind === "forward") return `is forwarded to ${target.to}`;
  return target.kind === "drop" ? "is dropped" : "is rejected";
}
