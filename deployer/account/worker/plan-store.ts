import { ADMIN_TOKEN, BINDING } from "../../../core/config/bindings.js";
import type { Binding } from "../../cloudflare/types.js";
import type { Plan } from "../../plan/plan.js";
import type { Environment } from "../../project/project.js";
import { newSecret, saveSecret, secretFile } from "../../project/secrets.js";
import { commandFor, type Deployment } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { fingerprint } from "./fingerprints.js";
import { inherited, plainText, secretText, type Upload } from "./upload.js";

/** The ledger migrates its own tables, so Cloudflare needs to hear of the class only once. */
const MIGRATION = { new_tag: "v1", new_sqlite_classes: ["Ledger"] };

/** Plans what must exist before a Worker with the store is uploaded, and gives the store's part of the upload. */
export async function planStore(
  plan: Plan,
  deployment: Deployment,
  existing: DeployedWorker | undefined,
  label: string,
): Promise<Omit<Upload, "fingerprints">> {
  const { cloudflare, workerName } = deployment;
  // A ledger that is taken over still refers to the mail in its own bucket.
  const bucket = existing?.bucket ?? existing?.formerBucket ?? workerName;
  if (!(await cloudflare.hasBucket(bucket))) {
    plan.add({ action: "create", subject: `bucket ${bucket}`, apply: () => cloudflare.createBucket(bucket) });
  } else if (!existing?.bucket) {
    plan.note(`The store will use the bucket ${bucket}, which already exists.`);
  }
  const isMigrated = existing && (await cloudflare.migrationTag(workerName));
  const token = planAdminToken(plan, deployment, existing?.owner === deployment.owner ? existing : undefined);
  return {
    bindings: [
      { type: "r2_bucket", name: BINDING.bucket, bucket_name: bucket },
      { type: "durable_object_namespace", name: BINDING.ledger, class_name: "Ledger" },
      plainText(BINDING.publicUrl, `https://${workerName}.${label}.workers.dev`),
      token,
    ],
    migrations: isMigrated ? undefined : MIGRATION,
  };
}

function planAdminToken(plan: Plan, { environment }: Deployment, ours: DeployedWorker | undefined): Binding {
  const known = environment.variable(ADMIN_TOKEN);
  const isDeployed = ours?.bindings.some(({ name }) => name === BINDING.adminToken);
  // A deploy from CI or from a colleague's machine must not lock out those who have the token.
  if (!known && ours && isDeployed) return inherited(ours, BINDING.adminToken);
  if (known && isDeployed && ours?.fingerprints[BINDING.adminToken] !== fingerprint(known)) {
    plan.note(`${ADMIN_TOKEN} here is not the Worker's, and replaces it. Whoever has the other is locked out.`);
  }
  return secretText(BINDING.adminToken, known ?? planNewAdminToken(plan, environment));
}

/** Plans to save a new admin token, and gives it. */
export function planNewAdminToken(plan: Plan, environment: Environment): string {
  const token = newSecret();
  const subject = `${ADMIN_TOKEN} in ${secretFile(environment, ADMIN_TOKEN)}`;
  plan.add({ action: "create", subject, apply: async () => saveSecret(environment, ADMIN_TOKEN, token) });
  if (isCi()) {
    const rotate = commandFor(environment, "secret rotate --admin-token");
    plan.warn(
      `This looks like CI, so the new ${ADMIN_TOKEN} is LOST with this machine's disk. Mail is not affected, but nobody can read the store until you run ${rotate} on your own machine.`,
    );
  }
  return token;
}

const isCi = (): boolean => !["", "0", "false"].includes(process.env.CI ?? "");

/** A store that is turned off keeps its bucket bound, so that its ledger can go on deleting mail as it expires. */
export async function formerStore(
  { cloudflare }: Deployment,
  existing: DeployedWorker | undefined,
): Promise<Binding[]> {
  const bucket = existing?.bucket ?? existing?.formerBucket;
  if (!bucket || !(await cloudflare.hasBucket(bucket))) return [];
  return [{ type: "r2_bucket", name: BINDING.formerBucket, bucket_name: bucket }];
}
