import { BINDING, INGRESS_SECRET } from "../../../core/config/bindings.js";
import { readsEvents, sendingDomains } from "../../../core/config/targets.js";
import { anyOf, Plan, refusal } from "../../plan/plan.js";
import { commandFor, type Deployment } from "../deployment.js";
import { planEvents, planNoEvents } from "../sending/plan-events.js";
import { guardUndelivered } from "./admin-access.js";
import { type DeployedWorker, describeOwner, secretInUse } from "./deployed-worker.js";
import { variableOf } from "./kept-secrets.js";
import { planWorkersDev } from "./plan-workers-dev.js";
import { versionOf } from "./release.js";
import { ingressSecrets } from "./secrets.js";
import { STOPS_SENDING, settingChanges } from "./setting-changes.js";
import { hostChanges } from "./urls.js";

/** One upload of the Worker, as Cloudflare keeps it. */
export interface Version {
  id: string;
  number: number;
  worker: DeployedWorker;
}

/** Plans to make an earlier upload live again, with its code, its settings and its secrets. */
export async function planRollback(
  deployment: Deployment,
  live: DeployedWorker,
  { id, number, worker }: Version,
  options: { yes?: boolean; force?: boolean },
): Promise<Plan> {
  const { environment, cloudflare, workerName, owner } = deployment;
  const plan = new Plan();
  if (id === live.versionId) {
    plan.note(`Version ${number} is already live.`);
    return plan;
  }
  const forward = "To have earlier settings back, put them in postern.toml and deploy.";
  if (worker.owner !== owner) throw refusal(`At version ${number}: ${describeOwner(deployment, worker)}`, forward);
  const added =
    (live.ledgerSchema > 0 && worker.ledgerSchema === 0 && "the store") ||
    (live.hasOffloadClass && !worker.hasOffloadClass && "offload");
  if (added) {
    const found = `Version ${number} is from before ${added} was first turned on`;
    throw refusal(`${found}, and Cloudflare does not roll back past a new Durable Object class.`, forward);
  }
  if (worker.ledgerSchema < live.ledgerSchema) {
    const found = `The ledger has been migrated to schema ${live.ledgerSchema}.`;
    const had = `knows only schema ${worker.ledgerSchema}`;
    throw refusal(
      `${found} Version ${number}, of Postern ${versionOf(worker)}, ${had}.`,
      `An older Postern cannot open it, so the Worker must stay on ${versionOf(live)} or later. ${forward}`,
    );
  }
  if (!worker.bucket) await guardUndelivered(plan, deployment, live, options.force);

  // Queues are not asked about unless they must change, so that nothing else can hold up a rollback.
  const movesEvents = heardDomains(live) !== heardDomains(worker);
  if (movesEvents && !readsEvents(worker.config)) await planNoEvents(plan, deployment);

  const secrets = changedSecrets(live, worker);
  const isOtherCode = worker.fingerprints.code !== live.fingerprints.code;
  plan.add({
    action: "update",
    subject: `Worker ${workerName} to version ${number}`,
    details: [
      ...(isOtherCode ? [`changes the code: Postern ${versionOf(live)} → ${versionOf(worker)}`] : []),
      ...settingChanges(live.config, worker.config),
    ],
    risk: anyOf(...secrets.map((name) => riskOf(name, worker)), hostChanges(live.config, worker.config)),
    apply: () => cloudflare.deployVersion(workerName, id, secrets.length > 0 || options.yes === true),
  });
  planWorkersDev(plan, deployment, Boolean(worker.bucket), await cloudflare.isOnWorkersDev(workerName));
  if (movesEvents && readsEvents(worker.config)) await planEvents(plan, deployment, worker.config);
  plan.note("Rules and postern.toml stay as they are, so the next deploy undoes this unless you mend the file.");
  if (secrets.includes(BINDING.secret) && !secretInUse(worker, ingressSecrets(environment))) {
    plan.note(
      `${INGRESS_SECRET} here lacks that version's secret, so a deploy is refused until you run ${commandFor(environment, "secret rotate")}.`,
    );
  }
  return plan;
}

const heardDomains = ({ config }: DeployedWorker): string | false =>
  readsEvents(config) && sendingDomains(config).sort().join();

function changedSecrets(live: DeployedWorker, next: DeployedWorker): string[] {
  const secrets = [...live.bindings, ...next.bindings].filter(({ type }) => type === "secret_text");
  const names = [...new Set(secrets.map(({ name }) => name))];
  return names.filter((name) => live.fingerprints[name] !== next.fingerprints[name]);
}

function riskOf(binding: string, next: DeployedWorker): string {
  const name = variableOf(binding);
  if (binding === BINDING.sendToken) {
    return next.config.sending
      ? `${name} goes back to what it was. An app that has another can send nothing.`
      : STOPS_SENDING;
  }
  if (!next.fingerprints[binding]) return `The Worker no longer has ${name}.`;
  return binding === BINDING.adminToken
    ? `The earlier ${name} opens the store again, and the present one does not.`
    : `${name} goes back to what it was. An app that no longer knows that fails its mail.`;
}
