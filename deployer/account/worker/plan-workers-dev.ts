// The Worker's address under workers.dev, and the account's subdomain there.
import { CLAIM_SUBDOMAIN } from "../../cloudflare/api-error.js";
import { type Plan, refusal } from "../../plan/plan.js";
import type { Deployment } from "../deployment.js";

/** Gives the account's subdomain, and plans to claim `wanted` if it has none. */
export async function planSubdomain(plan: Plan, { cloudflare }: Deployment, wanted?: string): Promise<string> {
  const label = await cloudflare.workersDevLabel();
  if (label && wanted && label !== wanted) plan.note(`The account already has ${label}.workers.dev, and keeps it.`);
  if (label) return label;
  if (!wanted) throw refusal("The store's admin API needs a workers.dev address.", CLAIM_SUBDOMAIN);
  plan.add({
    action: "create",
    subject: `subdomain ${wanted}.workers.dev`,
    details: ["account-wide: all of the account's Workers have their addresses under it"],
    apply: () => cloudflare.claimWorkersDevLabel(wanted),
  });
  plan.warn(
    `${wanted}.workers.dev is new, and can take a few minutes to answer. Mail arrives meanwhile, but the admin API, listeners and links cannot be reached.`,
  );
  return wanted;
}

/** The Worker is reachable over HTTP only when it has an admin API to serve. */
export function planWorkersDev(
  plan: Plan,
  { cloudflare, workerName }: Deployment,
  wanted: boolean,
  current: boolean | undefined,
): void {
  if (current === wanted) return;
  plan.add({
    action: "update",
    subject: `workers.dev address of ${workerName}: ${wanted ? "on, for the admin API" : "off"}`,
    apply: () => cloudflare.setWorkersDev(workerName, wanted),
  });
}
