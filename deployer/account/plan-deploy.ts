import type { EnvironmentConfig } from "../../core/config/schema.js";
import { Plan } from "../plan/plan.js";
import type { Deployment } from "./deployment.js";
import { planPrune, planRoutes } from "./routing/plan-routes.js";
import { routesIn } from "./routing/routes.js";
import { Survey } from "./routing/survey.js";
import { planWorker, type WorkerOptions } from "./worker/plan-worker.js";

type Options = WorkerOptions & { prune?: boolean };

/** The Worker comes first, since a rule needs it, and removals come last. */
export async function planDeploy(deployment: Deployment, config: EnvironmentConfig, options: Options): Promise<Plan> {
  const plan = new Plan();
  const survey = new Survey(deployment.cloudflare);
  const routes = routesIn(config);
  await planWorker(plan, deployment, config, options);
  await planRoutes(plan, deployment, survey, { routes, origin: "postern.toml", force: options.force });
  await planPrune(plan, deployment, survey, { keep: routes, prune: options.prune });
  return plan;
}
