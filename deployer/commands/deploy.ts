import { SEND_TOKEN } from "../../core/config/bindings.js";
import { isSigned } from "../../core/config/credentials.js";
import { appsOf, pullAppsOf } from "../../core/config/targets.js";
import { describeError } from "../../core/lib/errors.js";
import { SENDING_API_PATH } from "../../core/send/api-answer.js";
import { type Deployment, howToRoute, openDeployment } from "../account/deployment.js";
import { planDeploy } from "../account/plan-deploy.js";
import { routesIn } from "../account/routing/routes.js";
import { readWorker, requireOwnWorker } from "../account/worker/deployed-worker.js";
import type { WorkerOptions } from "../account/worker/plan-worker.js";
import { wakeLedger } from "../account/worker/wake.js";
import { progress } from "../lib/terminal.js";
import { carryOut } from "../plan/carry-out.js";
import { loadEnvironment } from "../project/project.js";
import { checkApp } from "./doctor/check-app.js";
import { checkMailboxes } from "./doctor/check-mailboxes.js";
import { type SharedOptions, urlFlag } from "./options.js";

interface DeployOptions extends SharedOptions, WorkerOptions {
  url?: string;
  prune?: boolean;
}

export async function deploy(options: DeployOptions): Promise<void> {
  const environment = loadEnvironment(options);
  const config = { ...environment.config, ...urlFlag(options) };
  const deployment = await openDeployment(environment);
  const before = await readWorker(deployment);
  const plan = await planDeploy(deployment, config, options);
  await carryOut(plan, deployment.owner, options);
  if (options.dryRun) return;
  if (!before && routesIn(config).length === 0) progress(`No mail reaches it yet. ${howToRoute(environment)}`);
  // A ledger that has just been made has no mail yet, and its address may not answer for minutes.
  if (before?.ledgerSchema && plan.changes.some(({ action }) => action === "update")) await wakeLedger(deployment);
  await probeApps(deployment).catch((error) => progress(`Warning: the app was not probed. ${describeError(error)}`));
}

/** Only warns: the deploy has worked, and the app may simply be the next thing to be deployed. */
async function probeApps(deployment: Deployment): Promise<void> {
  const { environment } = deployment;
  const worker = await requireOwnWorker(deployment);
  if (worker.publicUrl) progress(`The admin API is at ${worker.publicUrl}.`);
  if (pullAppsOf(worker.config).length > 0) progress(`Listeners connect to ${worker.publicUrl}.`);
  if (worker.config.sending) {
    progress(`To send, give the app ${SEND_TOKEN} and POSTERN_SEND_URL=${worker.publicUrl}${SENDING_API_PATH}`);
  }
  const apps = appsOf(worker.config).filter(isSigned);
  const findings = await Promise.all(apps.map((app) => checkApp(environment, app, worker)));
  if (findings.every(({ status }) => status === "ok")) {
    for await (const found of checkMailboxes(environment, worker.config, worker, routesIn(environment.config)))
      findings.push(found);
  }
  for (const finding of findings) if (finding.status !== "ok") progress(`Warning: ${finding.message} ${finding.fix}`);
}
