// Email Routing's rules: what they say, and which are ours.
import { canonicalAddress } from "../../../core/mail/address.js";
import type { Rule, RuleBody, Zone } from "../../cloudflare/types.js";
import { catchAllOf, isCatchAll, type Route, routeIn } from "./routes.js";

/** What asked for a rule. Its name records this, so that `--prune` removes only what the file once listed. */
export type Origin = "postern.toml" | "route add";

export interface PlacedRule {
  zone: Zone;
  route: Route;
  rule: Rule;
}

export interface ZoneRules {
  zone: Zone;
  /** The catch-all is always among them, in use or not. */
  rules: PlacedRule[];
}

export const placeRule = (zone: Zone, rule: Rule): PlacedRule => {
  const address = rule.matchers?.find(({ type }) => type === "literal")?.value;
  return { zone, rule, route: address === undefined ? catchAllOf(zone.name) : canonicalAddress(address) };
};

export const findRule = ({ zone, rules }: ZoneRules, route: Route): PlacedRule | undefined =>
  rules.find((placed) => placed.route === routeIn(zone, route));

export const pointsAt = ({ actions = [] }: Rule, workerName: string): boolean =>
  actions.some(({ type, value }) => type === "worker" && value?.includes(workerName));

/** Every zone has a catch-all rule, which is nobody's until it is enabled. */
export const isVacant = (route: Route, { enabled }: Rule): boolean => isCatchAll(route) && !enabled;

export const ownRules = (zones: ZoneRules[], workerName: string): PlacedRule[] =>
  zones.flatMap(({ rules }) => rules).filter(({ rule }) => pointsAt(rule, workerName));

export const originOf = ({ name = "" }: Rule): Origin | undefined =>
  /^Postern \S+ \((postern\.toml|route add)\)$/.exec(name)?.[1] as Origin | undefined;

export function ruleFor(route: Route, workerName: string, owner: string, origin: Origin): RuleBody {
  return {
    name: `Postern ${owner} (${origin})`,
    enabled: true,
    matchers: [isCatchAll(route) ? { type: "all" } : { type: "literal", field: "to", value: route }],
    actions: [{ type: "worker", value: [workerName] }],
  };
}

/** A catch-all cannot be deleted, only put back to this. */
export const UNUSED_CATCH_ALL: RuleBody = {
  name: "",
  enabled: false,
  matchers: [{ type: "all" }],
  actions: [{ type: "drop" }],
};

/** Enough to put the rule back by hand. */
export function describeRule({ name, enabled, actions = [], source }: Rule): string {
  const verbs = { worker: "sends mail to the Worker", forward: "forwards mail to", drop: "drops mail" };
  const does = actions.map(({ type, value = [] }) => `${verbs[type] ?? type} ${value.join(", ")}`.trim()).join(" and ");
  const remarks = [name && `named "${name}"`, !enabled && "disabled", source === "wrangler" && "managed by Wrangler"];
  const remark = remarks.filter(Boolean).join(", ");
  return remark ? `${does} (${remark})` : does;
}
