import { plural } from "../../../core/lib/text.js";
import { toAddress } from "../../../core/mail/address.js";
import { commandFor, type Deployment, howToRoute } from "../../account/deployment.js";
import { obstacleOn } from "../../account/plan-domain.js";
import { listRecords, MERGE_SPF, spfRecords } from "../../account/routing/mail-records.js";
import { domainOf, isCatchAll, type Route, routeIn, routesIn } from "../../account/routing/routes.js";
import { describeRule, isVacant, ownRules, pointsAt } from "../../account/routing/rules.js";
import { type Finding, fail, ok, warn } from "./report.js";

/** Certificate authorities take mail to these as proof of owning the domain. */
const VALIDATION_MAILBOXES = ["admin", "administrator", "hostmaster", "postmaster", "webmaster"];

const adding = (route: Route): string =>
  isCatchAll(route) ? `route catch-all ${domainOf(route)}` : `route add ${route}`;

/** Adds the routes made with `route add` to `routes`, as it finds them. */
export async function* findRoutes(
  { environment, workerName, survey }: Deployment,
  routes: Set<Route>,
): AsyncGenerator<Finding> {
  const unseen: string[] = [];
  const zones = await survey.everyZone(routesIn(environment.config), (text) => unseen.push(text));
  yield ok([`The rules of ${plural(zones.length, "zone")} can be read.`, ...unseen].join(" "));
  const listed = new Set<Route>();
  for (const route of routes) listed.add(routeIn(await survey.zoneOf(domainOf(route)), route));
  for (const { route } of ownRules(zones, workerName)) if (!listed.has(route)) routes.add(route);
  if (routes.size === 0) {
    yield fail("No address reaches the Worker.", howToRoute(environment));
  }
}

export async function* checkDomain(
  { environment, survey }: Deployment,
  name: string,
  routes: Route[],
): AsyncGenerator<Finding> {
  const domain = await survey.domain(name);
  const { zone, settings, isRouted } = domain;
  const [first = ""] = routes;
  const again = `Run ${commandFor(environment, adding(first))}.`;
  // A zone's catch-all does not record which name it was taken for.
  const isForAnyName = routes.every(isCatchAll) && !environment.config.catch_all?.includes(name);
  if (isForAnyName && settings.enabled && !isRouted) {
    yield warn(
      `The catch-all of ${name} serves only subdomains: mail for ${name} itself does not reach Email Routing.`,
      "If that is meant, list the subdomain under catch_all in postern.toml, so that it is checked.",
    );
    return;
  }
  const obstacle = obstacleOn(domain);
  if (obstacle) yield fail(obstacle.message, String(obstacle.hint));
  else if (isRouted) yield ok(`The MX records of ${name} lead to Email Routing, in the zone ${zone.name}.`);
  else yield fail(`${name} has no MX records for Email Routing, or routing is off: its rules never fire.`, again);

  for (const each of new Set([name, zone.name])) {
    const spf = spfRecords(await survey.records(zone, each));
    if (spf.length > 1) yield fail(`${each} has ${spf.length} SPF records: ${listRecords(spf)}.`, MERGE_SPF);
  }
  if (!settings.support_subaddress && !routes.every(isCatchAll)) {
    yield warn(`Plus-addressing is off for ${zone.name}, so mail to an address with a +tag misses its rule.`, again);
  }
  if (name === zone.name || routes.some((route) => VALIDATION_MAILBOXES.includes(toAddress(route).local))) {
    yield warn(
      `Other services take an address at ${name} as proof of identity. Whoever can read this mail in your app could use it to join your workspaces, or to get a certificate.`,
      `Receive on a subdomain that is used for nothing else, such as in.${zone.name}, and not at admin@ or the like.`,
    );
  }
}

export async function* checkRule(
  { environment, workerName, survey }: Deployment,
  route: Route,
): AsyncGenerator<Finding> {
  const rule = (await survey.ruleOf(route))?.rule;
  const add = adding(route);
  const run = `Run ${commandFor(environment, add)}.`;
  if (!rule || isVacant(route, rule)) {
    yield fail(`${route} has no rule.`, run);
  } else if (pointsAt(rule, workerName)) {
    yield rule.enabled ? ok(`${route} reaches the Worker.`) : fail(`The rule for ${route} is disabled.`, run);
  } else {
    const take = `To take it, run ${commandFor(environment, `${add} --force`)}.`;
    yield fail(`The rule for ${route} is not ours: it ${describeRule(rule)}.`, take);
  }
}

export async function* checkForwards({ cloudflare }: Deployment, forwards: string[]): AsyncGenerator<Finding> {
  if (forwards.length === 0) return;
  const destinations = await cloudflare.destinations();
  for (const address of new Set(forwards)) {
    const known = destinations.find(({ email }) => email?.toLowerCase() === address);
    const add = "In the dashboard, add it under Email Routing > Destination Addresses.";
    const open = "Open the link in the message that Cloudflare sends to it.";
    yield known?.verified
      ? ok(`${address} is a verified destination.`)
      : fail(`${address} is not a verified destination, so forwarding to it fails.`, known ? open : `${add} ${open}`);
  }
}
