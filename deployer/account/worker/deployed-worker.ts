import { BINDING, joinConfig } from "../../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import type { ReportedBinding } from "../../cloudflare/types.js";
import { refusal } from "../../plan/plan.js";
import { commandFor, type Deployment } from "../deployment.js";
import { FINGERPRINTS, type Fingerprints, fingerprint } from "./fingerprints.js";

export const OWNER = BINDING.owner;

/** What a Worker's bindings say about it. */
export interface DeployedWorker {
  bindings: ReportedBinding[];
  /** Cloudflare's id for this upload. */
  versionId: string | undefined;
  /** Postern's version. Undefined for 0.1.0. */
  version: string | undefined;
  /** 0 when it has no ledger. */
  ledgerSchema: number;
  /** True from the first deploy with `offload` on. */
  hasOffloadClass: boolean;
  /** Undefined when Postern did not deploy it. */
  owner: string | undefined;
  fingerprints: Fingerprints;
  /** The settings that it runs with. */
  config: EnvironmentConfig;
  /** Where its store keeps mail. Undefined when it has no store. */
  bucket: string | undefined;
  /** The same, once the store has been turned off. */
  formerBucket: string | undefined;
  publicUrl: string | undefined;
}

/** The Worker that has our name, whoever's it is, as it is live. After a rollback, that is not its latest version. */
export async function readWorker(deployment: Deployment): Promise<DeployedWorker | undefined> {
  const { cloudflare, workerName } = deployment;
  const history = await cloudflare.liveVersions(workerName);
  if (history?.[0]) return readVersion(deployment, history[0]);
  const bindings = history && (await cloudflare.workerBindings(workerName));
  return bindings && workerWith(bindings);
}

export const readVersion = async ({ cloudflare, workerName }: Deployment, id: string): Promise<DeployedWorker> =>
  workerWith(await cloudflare.versionBindings(workerName, id), id);

function workerWith(bindings: ReportedBinding[], versionId?: string): DeployedWorker {
  const texts = Object.fromEntries(bindings.map(({ name, text }) => [name, text]));
  const bucketAt = (binding: string): string | undefined => bindings.find(({ name }) => name === binding)?.bucket_name;
  return {
    bindings,
    versionId,
    version: texts[BINDING.version],
    // A Worker of 0.1.0 names no schema. If it has a ledger, that has the first.
    ledgerSchema:
      Number(texts[BINDING.ledgerSchema]) || Number(BINDING.ledger in texts || BINDING.formerBucket in texts),
    hasOffloadClass: bindings.some(({ name, class_name }) => name === BINDING.offload && class_name === "Offload"),
    owner: texts[OWNER],
    fingerprints: orEmpty<Fingerprints>(() => JSON.parse(texts[FINGERPRINTS] ?? "{}")),
    config: {
      ...orEmpty<EnvironmentConfig>(() => joinConfig(texts)),
      ...(texts[BINDING.url] && { url: texts[BINDING.url] }),
    },
    bucket: BINDING.ledger in texts ? bucketAt(BINDING.bucket) : undefined,
    formerBucket: bucketAt(BINDING.formerBucket),
    publicUrl: texts[BINDING.publicUrl],
  };
}

/** A variable that was spoiled in the dashboard must not stop the deploy that would mend it. */
function orEmpty<T extends object>(parse: () => unknown): Partial<T> {
  try {
    return { ...(parse() as T) };
  } catch {
    return {};
  }
}

export function describeOwner({ workerName }: Deployment, { owner }: DeployedWorker): string {
  return `The Worker ${workerName} ${owner ? `belongs to ${owner}` : "was not deployed by Postern"}.`;
}

/** Our Worker, if it is deployed. Refuses when its name is taken. */
export async function findOwnWorker(deployment: Deployment): Promise<DeployedWorker | undefined> {
  const worker = await readWorker(deployment);
  if (!worker || worker.owner === deployment.owner) return worker;
  throw refusal(
    describeOwner(deployment, worker),
    `Choose another name in postern.toml, or replace it with ${commandFor(deployment.environment, "deploy --force")}.`,
  );
}

export async function requireOwnWorker(deployment: Deployment): Promise<DeployedWorker> {
  const worker = await findOwnWorker(deployment);
  if (worker) return worker;
  const { workerName, environment } = deployment;
  throw refusal(`The Worker ${workerName} is not deployed.`, `Run ${commandFor(environment, "deploy")} first.`);
}

/** Which of these secrets, newest first, the Worker signs with. With no Worker to say, it would be the newest. */
export function secretInUse(
  worker: DeployedWorker | undefined,
  secrets: string[],
  binding: string = BINDING.secret,
): string | undefined {
  const deployed = worker?.fingerprints[binding];
  return deployed ? secrets.find((secret) => fingerprint(secret) === deployed) : secrets[0];
}
