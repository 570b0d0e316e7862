// The admin token is known only to the Worker and to people, so it is replaced in one step, with no old one needed.
import { ADMIN_TOKEN, BINDING } from "../../../core/config/bindings.js";
import { openDeployment } from "../../account/deployment.js";
import { requireStore } from "../../account/worker/admin-access.js";
import { requireOwnWorker } from "../../account/worker/deployed-worker.js";
import { fingerprint } from "../../account/worker/fingerprints.js";
import { ADMIN, planNewToken } from "../../account/worker/plan-store.js";
import { codeChange, revision, secretText, upload } from "../../account/worker/upload.js";
import { carryOut } from "../../plan/carry-out.js";
import { Plan, refusal } from "../../plan/plan.js";
import { loadEnvironment } from "../../project/project.js";
import type { SharedOptions } from "../options.js";

export async function rotateAdminToken(options: SharedOptions): Promise<void> {
  const environment = loadEnvironment(options);
  const deployment = await openDeployment(environment);
  const worker = await requireOwnWorker(deployment);
  requireStore(environment, worker);
  // The process's environment wins over every file, so a token saved in one would never be read.
  const given = process.env[ADMIN_TOKEN]?.trim();
  if (given && fingerprint(given) === worker.fingerprints[BINDING.adminToken]) {
    throw refusal(
      `${ADMIN_TOKEN} comes from the environment, and is the one that the Worker has.`,
      "Unset it, or set it to a new value, and run this again.",
    );
  }
  const plan = new Plan();
  const next = revision(worker, secretText(BINDING.adminToken, given || planNewToken(plan, environment, ADMIN)));
  plan.add({
    action: "update",
    subject: `Worker ${deployment.workerName}`,
    details: ["takes the new admin token", ...codeChange(worker)],
    risk: "The old admin token stops working, and so do download links that were already given out.",
    apply: () => upload(deployment, next),
  });
  plan.note("Replace the old token wherever you deploy from, or a deploy from there brings it back.");
  await carryOut(plan, deployment.owner, options);
}
