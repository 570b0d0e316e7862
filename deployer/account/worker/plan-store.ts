import { ADMIN_TOKEN, BINDING, PULL_TOKEN, secretBinding } from "../../../core/config/bindings.js";
import { secretNames } from "../../../core/config/credentials.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import type { Binding } from "../../cloudflare/types.js";
import { isCi } from "../../lib/terminal.js";
import type { Plan } from "../../plan/plan.js";
import type { Environment } from "../../project/project.js";
import { newSecret, saveSecret, secretFile } from "../../project/secrets.js";
import { commandFor, type Deployment } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { fingerprint } from "./fingerprints.js";
import { plainText, secretText } from "./upload.js";

/** Plans what must exist before a Worker with the store is uploaded, and gives the store's bindings. */
export async function planStore(
  plan: Plan,
  deployment: Deployment,
  config: EnvironmentConfig,
  existing: DeployedWorker | undefined,
  label: string,
): Promise<Binding[]> {
  const { cloudflare, workerName } = deployment;
  // A ledger that is taken over still refers to the mail in its own bucket.
  const bucket = existing?.bucket ?? existing?.formerBucket ?? workerName;
  if (!(await cloudflare.hasBucket(bucket))) {
    plan.add({ action: "create", subject: `bucket ${bucket}`, apply: () => cloudflare.createBucket(bucket) });
  } else if (!existing?.bucket) {
    plan.note(`The store will use the bucket ${bucket}, which already exists.`);
  }
  const ours = existing?.owner === deployment.owner ? existing : undefined;
  const tokens = secretNames(config).includes(PULL_TOKEN) ? [ADMIN, PULL] : [ADMIN];
  return [
    { type: "r2_bucket", name: BINDING.bucket, bucket_name: bucket },
    { type: "durable_object_namespace", name: BINDING.ledger, class_name: "Ledger" },
    plainText(BINDING.publicUrl, `https://${workerName}.${label}.workers.dev`),
    ...tokens.map((token) => planToken(plan, deployment, ours, token)),
  ];
}

/** A token that Postern makes, with its binding in the Worker. */
interface Token {
  variable: string;
  binding: string;
  /** What it means to lose it, and what to do then. */
  ifLost(environment: Environment): string;
}

export const ADMIN: Token = {
  variable: ADMIN_TOKEN,
  binding: BINDING.adminToken,
  ifLost: (environment) =>
    `Mail is not affected, but nobody can read the store until you run ${commandFor(environment, "secret rotate --admin-token")} on your own machine.`,
};

const PULL: Token = {
  variable: PULL_TOKEN,
  binding: secretBinding(PULL_TOKEN),
  ifLost: () => "No listener can take mail until you set one of your own, and deploy again.",
};

function planToken(plan: Plan, { environment }: Deployment, ours: DeployedWorker | undefined, token: Token): Binding {
  const { variable, binding } = token;
  const known = environment.variable(variable);
  const isDeployed = ours?.bindings.some(({ name }) => name === binding);
  // A deploy from CI or from a colleague's machine must not lock out those who have the token.
  if (!known && isDeployed) return { type: "inherit", name: binding };
  if (known && isDeployed && ours?.fingerprints[binding] !== fingerprint(known)) {
    plan.note(`${variable} here is not the Worker's, and replaces it. Whoever has the other is locked out.`);
  }
  return secretText(binding, known ?? planNewToken(plan, environment, token));
}

/** Plans to save a new token, and gives it. */
export function planNewToken(
  plan: Plan,
  environment: Environment,
  { variable, ifLost }: Token,
  token = newSecret(),
): string {
  const subject = `${variable} in ${secretFile(environment, variable)}`;
  plan.add({ action: "create", subject, apply: async () => saveSecret(environment, variable, token) });
  if (isCi()) {
    plan.warn(`This looks like CI, so the new ${variable} is LOST with this machine's disk. ${ifLost(environment)}`);
  }
  return token;
}

/** A store that is turned off keeps its bucket bound, so that its ledger can go on deleting mail as it expires. */
export async function formerStore(
  { cloudflare }: Deployment,
  existing: DeployedWorker | undefined,
): Promise<Binding[]> {
  const bucket = existing?.bucket ?? existing?.formerBucket;
  if (!bucket || !(await cloudflare.hasBucket(bucket))) return [];
  return [{ type: "r2_bucket", name: BINDING.formerBucket, bucket_name: bucket }];
}
