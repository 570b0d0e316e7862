// The Worker knows one admin token and one send token, so each is replaced in one step, with no old one needed.
import { type Deployment, openDeployment } from "../../account/deployment.js";
import { requireStore } from "../../account/worker/admin-access.js";
import { requireOwnWorker } from "../../account/worker/deployed-worker.js";
import { fingerprint } from "../../account/worker/fingerprints.js";
import { ADMIN, checkSendToken, newToken, planNewToken, SEND, type Token } from "../../account/worker/tokens.js";
import { cautionFor, codeChange, revision, secretText, type Upload, upload } from "../../account/worker/upload.js";
import { withHint } from "../../lib/failure.js";
import { carryOut } from "../../plan/carry-out.js";
import { Plan, refusal } from "../../plan/plan.js";
import { loadEnvironment } from "../../project/project.js";
import { saveSecret } from "../../project/secrets.js";
import type { SharedOptions } from "../options.js";

const KINDS = {
  admin: {
    token: ADMIN,
    risk: "The old admin token stops working, and so do download links that were already given out.",
  },
  send: {
    token: SEND,
    risk: "The old send token stops working, so the app can send nothing until it has the new one.",
  },
};

export async function rotateToken(kind: keyof typeof KINDS, options: SharedOptions): Promise<void> {
  const { token, risk } = KINDS[kind];
  const { variable, binding } = token;
  const environment = loadEnvironment(options);
  const deployment = await openDeployment(environment);
  const worker = await requireOwnWorker(deployment);
  if (token === SEND && !worker.config.sending) {
    throw refusal(
      `The ${environment.name} Worker does not send, so it has no send token.`,
      "Set sending = true in postern.toml, and deploy.",
    );
  }
  requireStore(environment, worker);
  // The process's environment wins over every file, so a token saved in one would never be read.
  const given = process.env[variable]?.trim();
  if (given && fingerprint(given) === worker.fingerprints[binding]) {
    throw refusal(
      `${variable} comes from the environment, and is the one that the Worker has.`,
      "Unset it, or set it to a new value, and run this again.",
    );
  }
  if (given && worker.config.sending) checkSendToken(environment, worker.config);
  const plan = new Plan();
  const value = given || newToken(token);
  const next = await revision(deployment, worker, secretText(binding, value));
  plan.add({
    action: "update",
    subject: `Worker ${deployment.workerName}`,
    details: [`takes the new ${kind} token`, ...codeChange(worker)],
    caution: cautionFor(worker),
    risk,
    async apply() {
      // Saving the old token again shows that the new one can be saved, while nothing has changed yet.
      const old = !given && environment.variable(variable);
      if (old) saveSecret(environment, variable, old);
      await uploadForCertain(deployment, next, token);
    },
  });
  // Only once the Worker has it, so that a failed upload leaves the saved token working.
  if (!given) planNewToken(plan, environment, token, value);
  plan.note("Replace the old token wherever you deploy from, or a deploy from there brings it back.");
  await carryOut(plan, deployment.owner, options);
}

/** An upload can take effect although its answer is lost, so after a failure the Worker is asked which token it has. */
async function uploadForCertain(deployment: Deployment, next: Upload, { binding }: Token): Promise<void> {
  try {
    await upload(deployment, next);
  } catch (error) {
    const live = await requireOwnWorker(deployment).catch(() => undefined);
    if (live?.fingerprints[binding] === next.fingerprints[binding]) return;
    const state = live ? "The old token still works." : "If the old token no longer works, rotate it again.";
    throw withHint(error, state);
  }
}
