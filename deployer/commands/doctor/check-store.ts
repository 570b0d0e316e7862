import type { Counts } from "../../../core/admin/records.js";
import { AdminClient } from "../../../core/client/client.js";
import { pullAppsOf } from "../../../core/config/targets.js";
import { plural } from "../../../core/lib/text.js";
import { commandFor, type Deployment } from "../../account/deployment.js";
import { accessTo } from "../../account/worker/admin-access.js";
import { type DeployedWorker, secretInUse } from "../../account/worker/deployed-worker.js";
import type { Environment } from "../../project/project.js";
import { type Finding, fail, ok, warn } from "./report.js";

/** Mail that has waited this long has outlasted a restart or a release. */
const STUCK_MINUTES = 15;

export async function* checkStore({ environment }: Deployment, worker: DeployedWorker): AsyncGenerator<Finding> {
  if (!worker.bucket) return;
  const counts = await new AdminClient(accessTo(environment, worker)).counts();
  yield* checkListeners(environment, worker, counts);
  const { statuses, oldestPendingAt, down, held } = counts;
  const list = (status: string): string => commandFor(environment, `mail list --status ${status}`);
  const minutes = oldestPendingAt ? Math.floor((Date.now() - Date.parse(oldestPendingAt)) / 60_000) : 0;
  const isStuck = minutes >= STUCK_MINUTES;
  if (statuses.parked > 0) {
    yield fail(
      `${plural(statuses.parked, "message")} parked.`,
      `See why with ${list("parked")}, then replay or delete.`,
    );
  }
  if (isStuck) {
    const message = `${plural(statuses.pending, "message")} pending, the oldest for ${minutes} minutes.`;
    yield fail(message, `See the app's answers with ${list("pending")}. Retries go on by themselves.`);
  }
  if (held) {
    yield warn(
      `${plural(held, "message")} held for approval.`,
      `See why with ${list("held")}, then approve or delete.`,
    );
  }
  for (const { target, since, hasPending } of down) {
    yield warn(
      `The target ${target} has been failing since ${since}.`,
      hasPending === false
        ? `None of its mail is waiting in the store. See what became of it with ${commandFor(environment, "mail list")}.`
        : "Its mail is kept, and goes out once it answers.",
    );
  }
  if (statuses.parked === 0 && !isStuck) yield ok(`No mail is stuck: ${statuses.pending} pending, none parked.`);
}

function* checkListeners(environment: Environment, worker: DeployedWorker, { listeners }: Counts): Generator<Finding> {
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
