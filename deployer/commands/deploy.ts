import { openDeployment } from "../account/deployment.js";
import { planDeploy } from "../account/plan-deploy.js";
import type { WorkerOptions } from "../account/worker/plan-worker.js";
import { carryOut } from "../plan/carry-out.js";
import { loadProject, selectEnvironment } from "../project/project.js";
import { type SharedOptions, urlFlag } from "./options.js";

interface DeployOptions extends SharedOptions, WorkerOptions {
  url?: string;
  prune?: boolean;
}

export async function deploy(options: DeployOptions): Promise<void> {
  const environment = selectEnvironment(loadProject(options), options);
  const config = { ...environment.config, ...urlFlag(options) };
  const deployment = await openDeployment(environment);
  await carryOut(await planDeploy(deployment, config, options), deployment.owner, options);
}
