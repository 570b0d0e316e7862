import type { CheckedAccess } from "../../../core/admin/access.js";
import { AdminClient } from "../../../core/client/client.js";
import { ADMIN_TOKEN } from "../../../core/config/bindings.js";
import { describeError, PosternError } from "../../../core/lib/errors.js";
import { plural } from "../../../core/lib/text.js";
import { anyOf, type Plan, refusal } from "../../plan/plan.js";
import type { Environment } from "../../project/project.js";
import { commandFor, type Deployment, openDeployment } from "../deployment.js";
import { type DeployedWorker, requireOwnWorker } from "./deployed-worker.js";

/** The address of an environment's deployed Worker, which Cloudflare is asked for, and the token that opens it. */
export async function adminAccess(environment: Environment): Promise<CheckedAccess> {
  return accessTo(environment, await requireOwnWorker(await openDeployment(environment)));
}

/** Gives the address of its admin API. */
export function requireStore(environment: Environment, { bucket, publicUrl }: DeployedWorker): string {
  if (!bucket || !publicUrl) {
    throw new PosternError("configuration", `The ${environment.name} Worker has no store, so it keeps no mail.`, {
      hint: `Set store = true in postern.toml, and run ${commandFor(environment, "deploy")}.`,
    });
  }
  return publicUrl;
}

export function accessTo(environment: Environment, worker: DeployedWorker): CheckedAccess {
  const url = requireStore(environment, worker);
  const token = environment.variable(ADMIN_TOKEN);
  if (token) return { url, token };
  throw new PosternError("configuration", `${ADMIN_TOKEN} is not set for ${environment.name}.`, {
    hint: `It was saved in .env.${environment.name} where the store was first deployed. If it is lost, run ${commandFor(environment, "secret rotate --admin-token")}.`,
  });
}

/** Why the store cannot safely be given up, if there is a reason. */
async function obstacle({ environment }: Deployment, worker: DeployedWorker): Promise<string | undefined> {
  if (!worker.bucket) return undefined;
  try {
    const { statuses, held = 0 } = await new AdminClient(accessTo(environment, worker)).counts();
    const pending = statuses.pending + (statuses.receiving ?? 0);
    const found = [
      pending + statuses.parked > 0 &&
        `The store holds undelivered mail: ${plural(pending, "message")} pending and ${statuses.parked} parked.`,
      held > 0 &&
        `The store has ${plural(held, "message")} held for approval, which \`mail list --status held\` shows.`,
    ];
    return anyOf(...found);
  } catch (error) {
    return `The store may hold undelivered mail, and could not be checked. ${describeError(error)}`;
  }
}

/** Refuses while the store holds mail that has not been delivered, or might. When forced, the plan says so instead. */
export async function guardUndelivered(
  plan: Plan,
  deployment: Deployment,
  worker: DeployedWorker,
  force = false,
): Promise<void> {
  const found = await obstacle(deployment, worker);
  if (!found) return;
  if (force) return plan.note(`${found} Such mail will not be delivered.`);
  const list = commandFor(deployment.environment, "mail list");
  throw refusal(found, `See it with ${list}, and replay or delete it. Or add --force, and it will not be delivered.`);
}
