import { resolveTargets, takesMail } from "../../../core/config/targets.js";
import { address } from "../../../core/config/values.js";
import { afresh, type Deployment, howToRoute, openDeployment } from "../../account/deployment.js";
import { domainOf, isCatchAll, type Route, routesIn } from "../../account/routing/routes.js";
import { requireOwnWorker } from "../../account/worker/deployed-worker.js";
import { refusal } from "../../plan/plan.js";
import { type Environment, isDevelopment, loadEnvironment } from "../../project/project.js";
import { parseArgument, type SharedOptions, urlFlag } from "../options.js";
import { checkApps, checkSecret } from "./check-app.js";
import { checkReplies, checkToken } from "./check-conversations.js";
import { checkMailboxes } from "./check-mailboxes.js";
import { checkDomain, checkForwards, checkRule, findRoutes } from "./check-routing.js";
import { checkEvents, checkSending, checkSendToken } from "./check-sending.js";
import { checkStore } from "./check-store.js";
import { checkCpu, checkOutages, checkTargets, checkWorker } from "./check-worker.js";
import { followMessage } from "./follow-message.js";
import { Report } from "./report.js";

interface DoctorOptions extends SharedOptions {
  url?: string;
  /** The address to send to, or true for the first that is routed. */
  send?: string | true;
  wait: number;
}

/** Follows a message's path from DNS to the app. It changes nothing. */
export async function doctor(options: DoctorOptions): Promise<void> {
  const environment = loadEnvironment({ ...options, prefer: "production" });
  const override = urlFlag(options);
  const chosen = typeof options.send === "string" ? parseArgument(address, options.send, "--send") : undefined;
  const routes = new Set(routesIn(environment.config));
  const report = new Report(options.json);
  const deployment = await report.step("token", () => signIn(report, environment));
  if (deployment) await checkRouting(report, deployment, routes);
  const worker = deployment && (await report.step("worker", () => requireOwnWorker(deployment)));
  await report.run("secret", checkSecret(environment, worker));
  if (deployment && worker) {
    await report.run("worker", checkWorker(deployment, worker));
    await report.run("store", checkStore(deployment, worker));
    await report.run("sending", checkSendToken(deployment, worker));
    await report.run("events", checkEvents(afresh(deployment), worker));
  }

  // What is deployed is what happens to mail, so that is what gets probed.
  const config = { ...(worker?.config ?? environment.config), ...override };
  await report.run("targets", checkTargets(config));
  await report.run("app", checkApps(environment, config, worker));
  await report.run("mailbox", checkMailboxes(environment, config, worker, routes));
  if (!isDevelopment(environment)) await report.run("outages", checkOutages(config));
  await report.run("cpu", checkCpu(config));
  if (options.send && deployment && worker) {
    const to = chosen ?? (await report.step("send", async () => firstAddress(environment, routes)));
    if (to) await report.run("send", followMessage(afresh(deployment), worker, to, options.wait));
  }
  report.finish(environment.name);
  if (!report.isHealthy) process.exitCode = 1;
}

function firstAddress(environment: Environment, routes: Set<Route>): string {
  const found = [...routes].find((route) => !isCatchAll(route));
  if (found) return found;
  throw refusal(
    "Nothing was sent, since doctor knows no address to send to.",
    routes.size > 0 ? "Name one: --send ADDRESS." : howToRoute(environment),
  );
}

async function signIn(report: Report, environment: Environment): Promise<Deployment | undefined> {
  const deployment = await openDeployment(environment);
  report.add("token", await checkToken(deployment.cloudflare, "The token"));
  return report.isHealthy ? deployment : undefined;
}

/** Adds the routes made with `route add` to `routes`. */
async function checkRouting(report: Report, deployment: Deployment, routes: Set<Route>): Promise<void> {
  const { config } = deployment.environment;
  await report.run("rules", findRoutes(deployment, routes));
  for (const name of new Set([...routes].map(domainOf))) {
    const onName = [...routes].filter((route) => domainOf(route) === name);
    await report.run("domain", checkDomain(deployment, name, onName));
  }
  for (const route of routes) await report.run("rules", checkRule(deployment, route));
  const forwards = resolveTargets(config).flatMap((target) =>
    takesMail(target) ? target.copyTo : target.kind === "forward" ? target.to : [],
  );
  await report.run("forward", checkForwards(deployment, forwards));
  await report.run("sending", checkSending(deployment));
  if (config.reply_address) await report.run("replies", checkReplies(deployment, config.reply_address));
}
