import { ADMIN_TOKEN, BINDING } from "../../../core/config/bindings.js";
import type { Binding } from "../../cloudflare/types.js";
import { type Plan, refusal } from "../../plan/plan.js";
import { newSecret, saveSecret, secretFile } from "../../project/secrets.js";
import type { Deployment } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { plainText, secretText, type Upload } from "./upload.js";

/** The ledger migrates its own tables, so Cloudflare needs to hear of the class only once. */
const MIGRATION = { new_tag: "v1", new_sqlite_classes: ["Ledger"] };

/** Plans what must exist before a Worker with the store is uploaded, and gives the store's part of the upload. */
export async function planStore(
  plan: Plan,
  deployment: Deployment,
  existing: DeployedWorker | undefined,
): Promise<Omit<Upload, "fingerprints">> {
  const { cloudflare, workerName } = deployment;
  // A ledger that is taken over still refers to the mail in its own bucket.
  const bucket = existing?.bucket ?? existing?.formerBucket ?? workerName;
  if (!(await cloudflare.hasBucket(bucket))) {
    plan.add({ action: "create", subject: `bucket ${bucket}`, apply: () => cloudflare.createBucket(bucket) });
  } else if (!existing?.bucket) {
    plan.note(`The store will use the bucket ${bucket}, which already exists.`);
  }
  const label = await cloudflare.workersDevLabel();
  if (!label) {
    throw refusal(
      "The store's admin API needs a workers.dev address, and this account has not chosen its subdomain.",
      "Open Workers & Pages in the dashboard, which sets one up, and run the command again.",
    );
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
  // A deploy from CI or from a colleague's machine must not lock out those who have the token.
  if (!known && ours?.bindings.some(({ name }) => name === BINDING.adminToken)) {
    return { type: "inherit", name: BINDING.adminToken };
  }
  const token = known ?? newSecret();
  if (!known) {
    const subject = `${ADMIN_TOKEN} in ${secretFile(environment, ADMIN_TOKEN)}`;
    plan.add({ action: "create", subject, apply: async () => saveSecret(environment, ADMIN_TOKEN, token) });
  }
  return secretText(BINDING.adminToken, token);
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
