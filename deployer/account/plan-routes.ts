import type { Cloudflare } from "../cloudflare/api.js";
import { type Change, type Plan, refusal } from "../plan/plan.js";
import type { Deployment } from "./deployment.js";
import { planDomain } from "./plan-domain.js";
import { catchAllOf, domainOf, isCatchAll, type Route, routeIn } from "./routing/routes.js";
import {
  describeRule,
  findRule,
  isVacant,
  type Origin,
  originOf,
  ownRules,
  type PlacedRule,
  pointsAt,
  ruleFor,
  UNUSED_CATCH_ALL,
  type ZoneRules,
} from "./routing/rules.js";
import type { Domain } from "./routing/survey.js";

/** Cloudflare's limit for the address in a rule. */
const LONGEST_ADDRESS = 90;

interface RouteRequest {
  routes: readonly Route[];
  origin: Origin;
  force?: boolean | undefined;
}

const idOf = ({ route, rule }: PlacedRule): string => (isCatchAll(route) ? "catch_all" : String(rule.id));
const subjectOf = (route: Route): string => `${isCatchAll(route) ? "catch-all" : "rule"} ${route}`;

/** Plans for these routes to reach the Worker: DNS first, then plus-addressing, then the rules. */
export async function planRoutes(plan: Plan, deployment: Deployment, request: RouteRequest): Promise<void> {
  const { cloudflare, survey } = deployment;
  const long = request.routes.find((route) => !isCatchAll(route) && route.length > LONGEST_ADDRESS);
  if (long) {
    const found = `${long} has ${long.length} characters, and a rule takes ${LONGEST_ADDRESS} at most.`;
    throw refusal(found, "Choose a shorter address. It can still be given a +tag.");
  }
  const wanted: [Route, Domain][] = [];
  for (const route of request.routes) wanted.push([route, await survey.domain(domainOf(route))]);
  for (const domain of new Set(wanted.map(([, domain]) => domain))) await planDomain(plan, deployment, domain);

  const lackingPlus = wanted.filter(([route, { settings }]) => !isCatchAll(route) && !settings.support_subaddress);
  for (const zone of new Map(lackingPlus.map(([, { zone }]) => [zone.id, zone])).values()) {
    plan.add({
      action: "update",
      subject: `plus-addressing for ${zone.name}: on`,
      details: ["zone-wide: every rule in the zone will also take its address with a +tag"],
      apply: () => cloudflare.enablePlusAddressing(zone),
    });
  }
  for (const [route, { zone }] of wanted) {
    const change = planRule(deployment, await survey.rulesOf(zone), route, request);
    // Two names in one zone ask for the same catch-all.
    if (!change || plan.changes.some(({ subject }) => subject === change.subject)) continue;
    plan.add(change);
    plan.note("A new rule can take several minutes to work, and mail to its address may bounce until then.");
  }
}

function planRule(
  deployment: Deployment,
  zoneRules: ZoneRules,
  route: Route,
  { origin, force }: RouteRequest,
): Change | undefined {
  const { cloudflare, workerName, owner } = deployment;
  const { zone } = zoneRules;
  const body = ruleFor(route, workerName, owner, origin);
  const subject = subjectOf(routeIn(zone, route));
  const existing = findRule(zoneRules, route);
  if (!existing) {
    const details = takenFrom(zoneRules, route, workerName, force);
    return { action: "create", subject, details, apply: () => cloudflare.createRule(zone, body) };
  }

  const { rule } = existing;
  const update = (details: string[]): Change => ({
    action: "update",
    subject,
    details,
    apply: () =>
      cloudflare.updateRule(zone, idOf(existing), isCatchAll(route) ? body : { ...body, priority: rule.priority }),
  });
  const isOurs = pointsAt(rule, workerName);
  if (isOurs && rule.enabled) {
    const joinsFile = origin === "postern.toml" && originOf(rule) !== origin && rule.source !== "wrangler";
    return joinsFile ? update(["records that postern.toml lists it"]) : undefined;
  }
  const zoneWide = `it takes all mail that no rule matches, for ${zone.name} and for every subdomain routed in it`;
  if (route !== routeIn(zone, route) && !force) {
    throw refusal(
      `A catch-all cannot be limited to ${domainOf(route)}. It is zone-wide: ${zoneWide}.`,
      "Route single addresses, each of which also takes any +tag. Or add --force to take the whole zone's catch-all.",
    );
  }
  const isFree = isOurs || isVacant(route, rule);
  if (!isFree && !force) {
    throw refusal(
      `The ${subject} is not ours: it ${describeRule(rule)}.`,
      "Choose another address, or add --force to take it over.",
    );
  }
  return update([...(isCatchAll(route) ? [`zone-wide: ${zoneWide}`] : []), `until now it ${describeRule(rule)}`]);
}

/** An address with no rule of its own may still be reaching someone. */
function takenFrom(zoneRules: ZoneRules, route: Route, workerName: string, force = false): string[] {
  const untagged = route.replace(/(?<=.)\+[^@]*/, "");
  const current = [untagged, catchAllOf(zoneRules.zone.name)]
    .map((other) => findRule(zoneRules, other))
    .find((placed) => placed?.rule.enabled);
  if (!current || pointsAt(current.rule, workerName)) return [];
  const found = `falls under the ${subjectOf(current.route)}, which ${describeRule(current.rule)}`;
  if (isCatchAll(current.route) || force) return [`until now it ${found}`];
  throw refusal(`${route} ${found}.`, "Choose another address, or add --force to take this one.");
}

export function removal(cloudflare: Cloudflare, placed: PlacedRule): Change {
  const { zone, route } = placed;
  return {
    action: "remove",
    subject: subjectOf(route),
    risk: `Mail to ${route} will no longer reach the app.`,
    apply: () =>
      isCatchAll(route)
        ? cloudflare.updateRule(zone, idOf(placed), UNUSED_CATCH_ALL)
        : cloudflare.deleteRule(zone, idOf(placed)),
  };
}

/** Removes the rules that the file once listed and no longer does. Without `prune`, mentions those it comes across. */
export async function planPrune(
  plan: Plan,
  deployment: Deployment,
  { keep, prune }: { keep: Route[]; prune?: boolean | undefined },
): Promise<void> {
  const { cloudflare, survey, workerName, environment } = deployment;
  if (prune && !environment.project.file) {
    throw refusal(
      "There is no postern.toml, so --prune would remove every address.",
      "Run it beside the file, or add --config.",
    );
  }
  const kept = new Set<Route>();
  for (const route of keep) kept.add(routeIn(await survey.zoneOf(domainOf(route)), route));
  const zones = await (prune ? survey.everyZone(keep, (text) => plan.note(text)) : survey.zonesOf(keep));
  for (const placed of ownRules(zones, workerName)) {
    if (originOf(placed.rule) !== "postern.toml" || kept.has(placed.route)) continue;
    if (prune) plan.add(removal(cloudflare, placed));
    else plan.note(`${placed.route} is still routed, though postern.toml no longer lists it. --prune removes it.`);
  }
}
