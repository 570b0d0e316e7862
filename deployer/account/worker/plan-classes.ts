// The Worker's Durable Object classes. Cloudflare hears of each one once, in a migration, and has it from then on.
import { BINDING } from "../../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { usesStore } from "../../../core/config/targets.js";
import type { Binding } from "../../cloudflare/types.js";
import type { Plan } from "../../plan/plan.js";
import type { Deployment } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import type { Upload } from "./upload.js";

/** Either class may come first, so a Worker's migration tag lists what it has, as in "v1+offload". */
const TAGS = { Ledger: "v1", Offload: "offload" };

export async function planMigration(
  plan: Plan,
  { cloudflare, workerName }: Deployment,
  config: EnvironmentConfig,
  existing: DeployedWorker | undefined,
): Promise<Upload["migrations"]> {
  if (!usesStore(config) && !config.offload) return undefined;
  const old_tag = (existing && (await cloudflare.migrationTag(workerName))) || undefined;
  const had = old_tag?.split("+") ?? [];
  // A Worker that was deployed with Wrangler may have given its ledger any tag.
  const addsLedger = usesStore(config) && had.every((tag) => tag === TAGS.Offload);
  const addsOffload = config.offload && !had.includes(TAGS.Offload) && !existing?.hasOffloadClass;
  const added = [...(addsLedger ? (["Ledger"] as const) : []), ...(addsOffload ? (["Offload"] as const) : [])];
  if (added.length === 0) return undefined;
  if (existing) {
    const cause = addsLedger ? "The store" : "offload";
    plan.note(`${cause} adds a Durable Object class, so Cloudflare will not roll back to any version before this one.`);
  }
  return { old_tag, new_tag: [...had, ...added.map((name) => TAGS[name])].join("+"), new_sqlite_classes: added };
}

/** It stays when `offload` is turned off, since it tells a rollback which versions have the class. */
export function offloadBinding(config: EnvironmentConfig, existing: DeployedWorker | undefined): Binding[] {
  if (!config.offload && !existing?.hasOffloadClass) return [];
  return [{ type: "durable_object_namespace", name: BINDING.offload, class_name: "Offload" }];
}
