// The admin token is known only to the Worker and to people, so it is replaced in one step, with no old one needed.
import { ADMIN_TOKEN, BINDING } from "../../../core/config/bindings.js";
import { type Deployment, openDeployment } from "../../account/deployment.js";
import { requireStore } from "../../account/worker/admin-access.js";
import { requireOwnWorker } from "../../account/worker/deployed-worker.js";
import { fingerprint } from "../../account/worker/fingerprints.js";
import { ADMIN, planNewToken } from "../../account/worker/plan-store.js";
import { cautionFor, codeChange, revision, secretText, type Upload, upload } from "../../account/worker/upload.js";
import { withHint } from "../../lib/failure.js";
import { carryOut } from "../../plan/carry-out.js";
import { Plan, refusal } from "../../plan/plan.js";
import { loadEnvironment } from "../../project/project.js";
import { newSecret, saveSecret } from "../../project/secrets.js";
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
  const token = given || newSecret();
  const next = await revision(deployment, worker, secretText(BINDING.adminToken, token));
  plan.add({
    action: "update",
    subject: `Worker ${deployment.workerName}`,
    details: ["takes the new admin token", ...codeChange(worker)],
    caution: cautionFor(worker),
    risk: "The old admin token stops working, and so do download links that were already given out.",
    async apply() {
      // Saving the old token again shows that the new one can be saved, while nothing has changed yet.
      const old = !given && environment.variable(ADMIN_TOKEN);
      if (old) saveSecret(environment, ADMIN_TOKEN, old);
      await uploadForCertain(deployment, next);
    },
  });
  // Only once the Worker has it, so that a failed upload leaves the saved token working.
  if (!given) planNewToken(plan, environment, ADMIN, token);
  plan.note("Replace the old token wherever you deploy from, or a deploy from there brings it back.");
  await carryOut(plan, deployment.owner, options);
}

/** An upload can take effect although its answer is lost, so after a failure the Worker is asked which token it has. */
async function uploadForCertain(deployment: Deployment, next: Upload): Promise<void> {
  try {
    await upload(deployment, next);
  } catch (error) {
    const live = await requireOwnWorker(deployment).catch(() => undefined);
    if (live?.fingerprints[BINDING.adminToken] === next.fingerprints[BINDING.adminToken]) return;
    const state = live ? "The old token still works." : "If the old token no longer works, rotate it again.";
    throw withHint(error, state);
  }
}
