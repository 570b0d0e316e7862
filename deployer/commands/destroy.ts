import { isManaged, readsEvents, resolveTargets } from "../../core/config/targets.js";
import { openDeployment } from "../account/deployment.js";
import { removal } from "../account/plan-routes.js";
import { domainOf, isCatchAll, routesIn } from "../account/routing/routes.js";
import { ownRules } from "../account/routing/rules.js";
import { planNoEvents } from "../account/sending/plan-events.js";
import { guardUndelivered } from "../account/worker/admin-access.js";
import { findOwnWorker } from "../account/worker/deployed-worker.js";
import { carryOut } from "../plan/carry-out.js";
import { Plan } from "../plan/plan.js";
import { loadEnvironment } from "../project/project.js";
import type { SharedOptions } from "./options.js";

/** Removes an environment's rules, its queue of delivery events, and then its Worker. DNS and stored mail stay. */
export async function destroy(options: SharedOptions & { force?: boolean }): Promise<void> {
  const deployment = await openDeployment(loadEnvironment(options));
  const { cloudflare, survey, workerName, environment } = deployment;
  const plan = new Plan();
  const worker = await findOwnWorker(deployment);
  if (worker) await guardUndelivered(plan, deployment, worker, options.force);

  const zones = await survey.everyZone(routesIn(environment.config), (text) => plan.note(text));
  const rules = ownRules(zones, workerName);
  for (const placed of rules) plan.add(removal(cloudflare, placed));
  const listed = routesIn(environment.config);
  const unlisted = rules.filter(
    ({ zone, route }) =>
      !listed.some((each) =>
        isCatchAll(route) ? isCatchAll(each) && `.${domainOf(each)}`.endsWith(`.${zone.name}`) : each === route,
      ),
  );
  if (unlisted.length > 0) {
    const routes = unlisted.map(({ route }) => route).join(", ");
    plan.note(`postern.toml does not list ${routes}, so a later deploy will not route that again.`);
  }
  // Cloudflare deletes no Worker that is a queue's consumer.
  if (readsEvents(environment.config) || (worker && readsEvents(worker.config))) await planNoEvents(plan, deployment);
  if (worker) {
    plan.add({
      action: "remove",
      subject: `Worker ${workerName}`,
      risk: `The Worker is deleted${worker.bucket ? ", with its record of all mail" : ""}.`,
      async apply() {
        // Mail could arrive until the last rule was gone.
        await guardUndelivered(plan, deployment, worker, options.force);
        await cloudflare.deleteWorker(workerName);
      },
    });
    if (resolveTargets(worker.config).some(isManaged)) {
      plan.note("Its managed addresses and their tokens go with it, and a later deploy does not bring them back.");
    }
    plan.note("DNS records and the zones' Email Routing settings stay as they are.");
  }
  const bucket = worker?.bucket ?? worker?.formerBucket;
  if (bucket) plan.note(`The bucket ${bucket} stays, with the mail in it. Delete it under R2 in the dashboard.`);
  await carryOut(plan, deployment.owner, options);
}
