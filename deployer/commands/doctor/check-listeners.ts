import type { Counts } from "../../../core/admin/records.js";
import { pullAppsOf } from "../../../core/config/targets.js";
import { plural } from "../../../core/lib/text.js";
import { commandFor } from "../../account/deployment.js";
import { type DeployedWorker, secretInUse } from "../../account/worker/deployed-worker.js";
import type { Environment } from "../../project/project.js";
import { type Finding, fail, ok, warn } from "./report.js";

export function* checkListeners(
  environment: Environment,
  worker: DeployedWorker,
  { listeners }: Counts,
): Generator<Finding> {
  for (const { name, secret } of pullAppsOf(worker.config)) {
    const token = environment.variable(secret.variable);
    if (token && !secretInUse(worker, [token], secret.binding)) {
      const fix = `Set the deployed one, or run ${commandFor(environment, "deploy")} to replace it.`;
      yield fail(`${secret.variable} is not the token that the Worker has for the target ${name}.`, fix);
    }
    const count = listeners?.[name] ?? 0;
    yield count > 0
      ? ok(`The target ${name} has ${plural(count, "listener")}.`)
      : warn(
          `The target ${name} has no listener now, so its mail waits in the store.`,
          `Unless a job fetches it, run ${commandFor(environment, "listen --url URL")}, or give listen() ${worker.publicUrl}.`,
        );
  }
}
