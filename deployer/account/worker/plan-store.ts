import { BINDING } from "../../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import type { Binding } from "../../cloudflare/types.js";
import type { Plan } from "../../plan/plan.js";
import type { Deployment } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { planTokens } from "./tokens.js";
import { plainText } from "./upload.js";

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
  return [
    { type: "r2_bucket", name: BINDING.bucket, bucket_name: bucket },
    { type: "durable_object_namespace", name: BINDING.ledger, class_name: "Ledger" },
    plainText(BINDING.publicUrl, `https://${workerName}.${label}.workers.dev`),
    ...planTokens(plan, deployment.environment, config, ours),
  ];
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
