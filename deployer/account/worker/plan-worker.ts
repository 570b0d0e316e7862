import { BINDING, configBindings, secretBinding } from "../../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { resolveTargets, sendingDomains, usesStore } from "../../../core/config/targets.js";
import type { Binding } from "../../cloudflare/types.js";
import { anyOf, type Plan, refusal } from "../../plan/plan.js";
import type { Deployment } from "../deployment.js";
import { guardUndelivered } from "./admin-access.js";
import { askApps } from "./ask-apps.js";
import { type DeployedWorker, describeOwner, OWNER } from "./deployed-worker.js";
import { differences } from "./differences.js";
import { fingerprintsAfter } from "./fingerprints.js";
import { keepLiveSecrets } from "./kept-secrets.js";
import { overview } from "./overview.js";
import { offloadBinding, planMigration } from "./plan-classes.js";
import { formerStore, planStore } from "./plan-store.js";
import { planSubdomain, planWorkersDev } from "./plan-workers-dev.js";
import { refuseDowngrade, releaseBindings } from "./release.js";
import { chooseIngressSecret, namedSecrets } from "./secrets.js";
import { STOPS_SENDING } from "./setting-changes.js";
import { shadowedTargets } from "./shadowed-targets.js";
import { cautionFor, plainText, secretText, type Upload, upload } from "./upload.js";
import { checkUrls, hostChanges } from "./urls.js";
import { forWorker } from "./worker-config.js";

/** Cloudflare's limit on the free plan. Paid plans have twice as many. */
const FREE_VARIABLES = 64;

export interface WorkerOptions {
  force?: boolean;
  /** The workers.dev subdomain to claim, if the account has none. */
  workersDev?: string | undefined;
  /** The command's very purpose is to move the default URL, so that needs no agreement. */
  movesUrl?: boolean;
}

/** Plans whatever it takes for the environment's Worker to run with `given`. `existing` is the one that has its name. */
export async function planWorker(
  plan: Plan,
  deployment: Deployment,
  existing: DeployedWorker | undefined,
  given: EnvironmentConfig,
  options: WorkerOptions,
): Promise<void> {
  const { environment, cloudflare, workerName } = deployment;
  const config = forWorker(given);
  checkUrls(plan, config);
  for (const { message, fix } of shadowedTargets(resolveTargets(config))) plan.warn(`${message} ${fix}`);
  if (config.sending && sendingDomains(config).length === 0) {
    plan.warn("The Worker has no domain to send from, so it will refuse to send. Set send_from in postern.toml.");
  }
  const ours = existing?.owner === deployment.owner ? existing : undefined;
  if (existing && !ours && !options.force) {
    throw refusal(
      describeOwner(deployment, existing),
      "Choose another name in postern.toml, or add --force to replace it.",
    );
  }
  if (existing) refuseDowngrade(existing, options.force);
  const wanted = await planUpload(plan, deployment, config, existing, options);
  if (existing?.bucket && !usesStore(config)) {
    await guardUndelivered(plan, deployment, existing, options.force);
    plan.note(
      `The bucket ${existing.bucket} and the ledger are kept, and finished mail is still deleted as it expires.`,
    );
  }

  const apply = (): Promise<void> => upload(deployment, wanted);
  const subject = `Worker ${workerName}`;
  if (!existing) {
    plan.add({ action: "create", subject, details: overview(config), apply });
  } else if (!ours) {
    const had = existing.bindings.map(({ name }) => name).join(", ") || "none";
    const taken = `${describeOwner(deployment, existing)} Its code is replaced, and so are its bindings: ${had}.`;
    plan.add({
      action: "update",
      subject,
      details: [taken, ...overview(config)],
      caution: cautionFor(existing),
      apply,
    });
  } else {
    const details = differences(ours, config, wanted);
    const risk = anyOf(
      hostChanges(options.movesUrl ? { ...ours.config, url: undefined } : ours.config, config),
      ours.config.sending && !config.sending && STOPS_SENDING,
      await askApps(environment, ours, config, wanted),
    );
    if (details.length > 0) {
      wanted.bindings = await keepLiveSecrets(deployment, ours, wanted.bindings);
      plan.add({ action: "update", subject, details, risk, caution: cautionFor(ours), apply });
    }
  }
  planWorkersDev(plan, deployment, usesStore(config), existing && (await cloudflare.isOnWorkersDev(workerName)));
}

async function planUpload(
  plan: Plan,
  deployment: Deployment,
  config: EnvironmentConfig,
  existing: DeployedWorker | undefined,
  { workersDev }: WorkerOptions,
): Promise<Upload> {
  const { environment, cloudflare, owner } = deployment;
  const ours = existing?.owner === owner ? existing : undefined;
  const secret = chooseIngressSecret(environment, ours);
  const secrets = namedSecrets(environment, config);
  const { url, service } = config;
  if (service && !(await cloudflare.workerBindings(service))) {
    throw refusal(`service names the Worker ${service}, which this account does not have.`, "Deploy the app first.");
  }
  // Some accounts can upload no Worker at all without a subdomain, and others can.
  const label = usesStore(config) || workersDev ? await planSubdomain(plan, deployment, workersDev) : undefined;
  const store = label && usesStore(config) ? await planStore(plan, deployment, config, existing, label) : undefined;
  const bindings: Binding[] = [
    plainText(OWNER, owner),
    ...releaseBindings(Boolean(store || existing?.ledgerSchema)),
    ...(url ? [plainText(BINDING.url, url)] : []),
    secretText(BINDING.secret, secret),
    ...Object.entries(configBindings({ ...config, url: undefined })).map(([name, text]) => plainText(name, text)),
    ...Object.entries(secrets).map(([name, value]) => secretText(secretBinding(name), value)),
    ...(service ? [{ type: "service", name: BINDING.service, service } as const] : []),
    ...(store ?? (await formerStore(deployment, existing))),
    ...(config.sending ? [{ type: "send_email", name: BINDING.email } as const] : []),
    ...offloadBinding(config, existing),
  ];
  if (bindings.length >= FREE_VARIABLES) {
    plan.note(
      `The Worker has ${bindings.length + 1} bindings. Cloudflare allows ${FREE_VARIABLES} variables on the free plan, and twice that on a paid one.`,
    );
  }
  return {
    bindings,
    fingerprints: fingerprintsAfter(ours?.fingerprints ?? {}, bindings),
    migrations: await planMigration(plan, deployment, config, existing),
  };
}
