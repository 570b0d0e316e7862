// Where a rotation stands follows from the secrets listed here and the Worker's fingerprints, so it can be resumed.
import { BINDING, INGRESS_SECRET } from "../../../core/config/bindings.js";
import { isSigned } from "../../../core/config/credentials.js";
import { appsOf } from "../../../core/config/targets.js";
import { commandFor, type Deployment, openDeployment } from "../../account/deployment.js";
import { askApps } from "../../account/worker/ask-apps.js";
import { type DeployedWorker, requireOwnWorker, secretInUse } from "../../account/worker/deployed-worker.js";
import { fingerprint } from "../../account/worker/fingerprints.js";
import { refuseDowngrade } from "../../account/worker/release.js";
import { ingressSecrets } from "../../account/worker/secrets.js";
import { cautionFor, codeChange, revision, secretText, upload } from "../../account/worker/upload.js";
import { print, printJson } from "../../lib/terminal.js";
import { ask, carryOut } from "../../plan/carry-out.js";
import { type Change, Plan, refusal } from "../../plan/plan.js";
import { type Environment, loadEnvironment } from "../../project/project.js";
import { newSecret, saveSecret, secretFile } from "../../project/secrets.js";
import type { SharedOptions } from "../options.js";

export async function rotateSecret(options: SharedOptions): Promise<void> {
  const environment = loadEnvironment(options);
  const deployment = await openDeployment(environment);
  const worker = await requireOwnWorker(deployment);
  refuseDowngrade(worker);
  const secrets = ingressSecrets(environment);
  const [first, ...others] = secrets;
  const plan = new Plan();

  if (first !== undefined && first !== secretInUse(worker, secrets)) {
    await planSwitch(plan, deployment, worker, first);
  } else if (first !== undefined && others.length > 0) {
    requireRetired(worker, others);
    planRetirement(plan, environment, first);
  } else {
    const secret = newSecret();
    const listing = planListing(environment, [secret, ...secrets]);
    if (options.dryRun) {
      plan.add({ ...listing, details: ["puts a new secret first"] });
      plan.note("The Worker would switch once the app accepts the new secret.");
    } else {
      await listing.apply();
      if (!(await waitForApp(environment, secrets.length > 0, options))) return;
      await planSwitch(plan, deployment, worker, secret);
    }
  }
  await carryOut(plan, deployment.owner, options);
}

/** The process's environment wins over every file, and we cannot change it. */
const isSetByProcess = (): boolean => Boolean(process.env[INGRESS_SECRET]?.trim());

function planListing(environment: Environment, secrets: string[]): Change {
  if (isSetByProcess()) {
    throw refusal(
      `${INGRESS_SECRET} comes from the environment, so a new secret cannot be saved beside it.`,
      "Make one with `openssl rand -hex 32`. Set the variable to NEW,OLD, both here and in the app, and run this again.",
    );
  }
  return {
    action: "update",
    subject: `${INGRESS_SECRET} in ${secretFile(environment, INGRESS_SECRET)}`,
    apply: async () => saveSecret(environment, INGRESS_SECRET, secrets.join(",")),
  };
}

/** A secret made a moment ago is one that the app cannot know yet, so `--yes` does not stand in for this. */
async function waitForApp(environment: Environment, hasOld: boolean, { json }: SharedOptions): Promise<boolean> {
  const file = secretFile(environment, INGRESS_SECRET);
  const saved = `A new secret is saved in ${file}. The Worker still signs with the old one.`;
  const teach = hasOld
    ? `Give the app the whole new value of ${INGRESS_SECRET}, which is NEW,OLD, and restart it.`
    : `Add it to the app's ${INGRESS_SECRET}, as NEW,OLD, and restart it.`;
  if (await ask(`${saved}\n${teach}\nIs that done?`)) return true;

  const notes = [saved, `Next: ${teach} Then run ${commandFor(environment, "secret rotate")} again.`];
  if (json) printJson({ applied: false, waitingFor: "app", changes: [], notes });
  else print(notes.join("\n"));
  // Nothing went wrong, but a script that took this for done would go on to drop the secret that is in use.
  process.exitCode = 1;
  return false;
}

async function planSwitch(plan: Plan, deployment: Deployment, worker: DeployedWorker, secret: string): Promise<void> {
  const { environment, workerName } = deployment;
  const next = await revision(deployment, worker, secretText(BINDING.secret, secret));
  plan.add({
    action: "update",
    subject: `Worker ${workerName}`,
    details: ["signs with the new secret", ...codeChange(worker)],
    caution: cautionFor(worker),
    risk: await askApps(environment, worker, worker.config, next),
    apply: () => upload(deployment, next),
  });
  if (worker.config.alert_url || worker.config.alert_url_env) plan.note("Alerts are signed with this secret too.");
  const { events_url } = worker.config;
  if (events_url && !appsOf(worker.config).some((app) => isSigned(app) && app.url === events_url)) {
    plan.note("What is posted to events_url is signed with this secret too.");
  }
  planRetirement(plan, environment, secret);
}

/** OLD,NEW looks like a finished rotation. Taking it for one would have the user remove the secret that is in use. */
function requireRetired({ fingerprints }: DeployedWorker, others: string[]): void {
  if (others.some((secret) => fingerprint(secret) === fingerprints.retired)) return;
  throw refusal(
    `The Worker signs with the first secret in ${INGRESS_SECRET}, and did not get it by a rotation from the rest.`,
    "If one of the rest is the new secret, put it first: NEW,OLD. If they are old, remove them. Then run this again.",
  );
}

function planRetirement(plan: Plan, environment: Environment, secret: string): void {
  const canTidy = !isSetByProcess() && ingressSecrets(environment).length > 1;
  if (canTidy) plan.add({ ...planListing(environment, [secret]), details: ["keeps only the new secret"] });
  plan.note(
    "A few minutes after the Worker has switched, remove the old secret from the app, and from wherever you deploy.",
  );
}
