import { BINDING, secretBinding } from "../../../core/config/bindings.js";
import { secretNames } from "../../../core/config/credentials.js";
import { isCostly } from "../../../core/config/offload.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { appsOf, resolveTargets, usesStore } from "../../../core/config/targets.js";
import { commandFor, type Deployment } from "../../account/deployment.js";
import type { DeployedWorker } from "../../account/worker/deployed-worker.js";
import { planWorker } from "../../account/worker/plan-worker.js";
import { downgradeOf, versionOf } from "../../account/worker/release.js";
import { shadowedTargets } from "../../account/worker/shadowed-targets.js";
import { Plan } from "../../plan/plan.js";
import { isDevelopment } from "../../project/project.js";
import { type Finding, fail, ok, warn } from "./report.js";

const requiredBindings = (config: EnvironmentConfig): string[] => [
  BINDING.secret,
  ...(config.pull || config.keep || config.target?.length ? [] : [BINDING.url]),
  ...secretNames(config).map(secretBinding),
  ...(config.service ? [BINDING.service] : []),
  ...(config.offload ? [BINDING.offload] : []),
  ...(config.sending ? [BINDING.email, BINDING.sendToken] : []),
  ...(usesStore(config) ? [BINDING.bucket, BINDING.ledger, BINDING.adminToken, BINDING.publicUrl] : []),
];

export async function* checkWorker(deployment: Deployment, worker: DeployedWorker): AsyncGenerator<Finding> {
  const { environment, workerName } = deployment;
  const deploy = `Run ${commandFor(environment, "deploy")}.`;
  const missing = requiredBindings(worker.config).filter(
    (name) => !worker.bindings.some((bound) => bound.name === name),
  );
  if (missing.length > 0) yield fail(`${workerName} lacks the bindings ${missing.join(", ")}.`, deploy);
  else yield ok(`${workerName} is deployed, with Postern ${versionOf(worker)} and the bindings that it needs.`);

  const downgrade = downgradeOf(worker);
  if (downgrade) {
    yield warn(
      `${downgrade.message} So its settings were not compared.`,
      "Update postern-mail here before you deploy.",
    );
    return;
  }
  // A development Worker follows its tunnel, not the file, and with no file there is nothing to compare.
  if (isDevelopment(environment) || !environment.project.file) return;
  const plan = new Plan();
  const url = environment.config.pull || environment.config.keep ? undefined : worker.config.url;
  await planWorker(plan, deployment, worker, { url, ...environment.config }, { force: true });
  const pending = plan.changes.flatMap(({ action, subject, details }) => details ?? `${action} ${subject}`);
  if (pending.length === 0) return;
  const differs = `differs from this project. To deploy: ${pending.join("; ")}.`;
  const [latest] = await deployment.cloudflare.versions(workerName);
  // The project may be the one at fault, as a stale checkout is.
  yield latest && latest.id !== worker.versionId
    ? warn(
        `${workerName} was rolled back, and ${differs}`,
        "Mend what was wrong before the next deploy, or it returns.",
      )
    : warn(`${workerName} ${differs}`, `If the project is right, run ${commandFor(environment, "deploy")}.`);
}

export const checkTargets = (config: EnvironmentConfig): Finding[] =>
  shadowedTargets(resolveTargets(config)).map(({ message, fix }) => warn(message, fix));

export function* checkOutages(config: EnvironmentConfig): Generator<Finding> {
  if (!appsOf(config).some(({ onFailure }) => onFailure === "bounce")) return;
  yield warn(
    "Mail bounces for good when the app answers with an error, and behind a proxy an outage is a 502.",
    'Set on_failure = "defer" to have senders retry, or "spool" to have Postern keep it and retry.',
  );
}

/** We do not know the account's plan, so this warns only where even small mail would fail on the free one. */
export function* checkCpu(config: EnvironmentConfig): Generator<Finding> {
  const costly = resolveTargets(config).filter(isCostly);
  if (config.offload || costly.length === 0) return;
  yield warn(
    `The Email Worker converts or verifies mail for ${costly.map(({ name }) => `the target ${name}`).join(" and ")}, which can take more than the free plan's 10 ms of CPU.`,
    "On the Workers Free plan, set offload = true. A paid plan does not need it.",
  );
}
