import type { EnvironmentConfig } from "../../core/config/schema.js";
import { readsEvents } from "../../core/config/targets.js";
import { Plan } from "../plan/plan.js";
import type { Deployment } from "./deployment.js";
import { planPrune, planRoutes } from "./plan-routes.js";
import { routesIn } from "./routing/routes.js";
import { planEvents, planNoEvents } from "./sending/plan-events.js";
import { readWorker } from "./worker/deployed-worker.js";
import { planWorker, type WorkerOptions } from "./worker/plan-worker.js";

type Options = WorkerOptions & { prune?: boolean };

/** The Worker comes before the rules and the queue, which need it, and rules are removed after others are made. */
export async function planDeploy(deployment: Deployment, config: EnvironmentConfig, options: Options): Promise<Plan> {
  const plan = new Plan();
  const routes = routesIn(config);
  const existing = await readWorker(deployment);
  if (existing && readsEvents(existing.config) && !readsEvents(config)) await planNoEvents(plan, deployment);
  await planWorker(plan, deployment, existing, config, options);
  await planRoutes(plan, deployment, { routes, origin: "postern.toml", force: options.force });
  await planPrune(plan, deployment, { keep: routes, prune: options.prune });
  if (readsEvents(config)) await planEvents(plan, deployment, config);
  return plan;
}
