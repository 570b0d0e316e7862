// The `postern route` commands.
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { address, domain } from "../../core/config/values.js";
import { bareAddress } from "../../core/mail/address.js";
import { howToRoute, openDeployment } from "../account/deployment.js";
import { planRoutes, removal } from "../account/plan-routes.js";
import { catchAllOf, domainOf, isCatchAll, type Route, routesIn } from "../account/routing/routes.js";
import { describeRule, isVacant, originOf, ownRules, pointsAt } from "../account/routing/rules.js";
import { findOwnWorker, requireOwnWorker } from "../account/worker/deployed-worker.js";
import { UsageError } from "../lib/failure.js";
import { print, printJson, progress } from "../lib/terminal.js";
import { carryOut } from "../plan/carry-out.js";
import { Plan, refusal } from "../plan/plan.js";
import { loadEnvironment } from "../project/project.js";
import { parseArgument, type SharedOptions } from "./options.js";

type RouteOptions = SharedOptions & { force?: boolean };

const meansCatchAll = (typed: string): boolean => /^(\*?@)?[^@]+\.[^@]+$/.test(bareAddress(typed));
const parseCatchAll = (typed: string): Route => catchAllOf(parseArgument(domain, typed, "The domain"));
const parseAddress = (typed: string): Route => parseArgument(address, typed, "The address");

export function addAddress(typed: string, options: RouteOptions): Promise<void> {
  if (meansCatchAll(typed)) {
    throw new UsageError("A rule takes one address.", "For all of a domain's mail, use `postern route catch-all`.");
  }
  return add(parseAddress(typed), options);
}

export const addCatchAll = (typed: string, options: RouteOptions): Promise<void> => add(parseCatchAll(typed), options);

async function add(route: Route, options: RouteOptions): Promise<void> {
  const deployment = await openDeployment(loadEnvironment(options));
  await requireOwnWorker(deployment);
  const plan = new Plan();
  const request = { routes: [route], origin: "route add", force: options.force } as const;
  await planRoutes(plan, deployment, request);
  const { name, config } = deployment.environment;
  if (!routesIn(config).includes(route)) {
    const why = "This route is not in postern.toml, so a deploy after a destroy would not bring it back.";
    plan.note(`${why} To keep it, set this under [env.${name}]:\n  ${lineWith(route, config)}`);
  }
  await carryOut(plan, deployment.owner, options);
}

/** The line of postern.toml that lists a route beside those that are there. */
function lineWith(route: Route, { addresses = [], catch_all = [] }: EnvironmentConfig): string {
  const [key, items] = isCatchAll(route)
    ? ["catch_all", [...catch_all, domainOf(route)]]
    : ["addresses", [...addresses, route]];
  return `${key} = [${items.map((item) => JSON.stringify(item)).join(", ")}]`;
}

export async function removeRoute(typed: string, options: SharedOptions): Promise<void> {
  const route = meansCatchAll(typed) ? parseCatchAll(typed) : parseAddress(typed);
  const deployment = await openDeployment(loadEnvironment(options));
  const { cloudflare, workerName, environment } = deployment;
  await findOwnWorker(deployment);
  const placed = await deployment.survey.ruleOf(route);
  const plan = new Plan();
  if (placed && pointsAt(placed.rule, workerName)) {
    plan.add(removal(cloudflare, placed));
  } else if (placed && !isVacant(route, placed.rule)) {
    throw refusal(
      `The rule for ${route} is not ours: it ${describeRule(placed.rule)}.`,
      "Check --env. Postern removes only its own rules.",
    );
  } else {
    plan.note(`There is no rule for ${route}.`);
  }
  if (routesIn(environment.config).includes(route)) {
    plan.note("postern.toml lists it, so the next deploy will add it again.");
  }
  await carryOut(plan, deployment.owner, options);
}

export async function listRoutes(options: SharedOptions): Promise<void> {
  const environment = loadEnvironment({ ...options, prefer: "production" });
  const deployment = await openDeployment(environment);
  const { survey, workerName, owner } = deployment;
  await findOwnWorker(deployment);
  const zones = await survey.everyZone(routesIn(environment.config), progress);
  const routes = ownRules(zones, workerName).map(({ route, zone, rule }) => ({
    address: route,
    zone: zone.name,
    enabled: rule.enabled === true,
    origin: originOf(rule) ?? "other",
  }));
  if (options.json) return printJson({ worker: workerName, routes });
  if (routes.length === 0) {
    return progress(`${owner} has no routes. ${howToRoute(environment)}`);
  }
  progress(`Routes of ${owner}:`);
  const width = Math.max(...routes.map(({ address }) => address.length));
  for (const { address, enabled, origin } of routes) {
    print(`${address.padEnd(width)}  ${enabled ? "enabled " : "disabled"}  ${origin}`);
  }
}
