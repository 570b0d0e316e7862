import { BINDING, joinConfig } from "../../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import type { ReportedBinding } from "../../cloudflare/types.js";
import { refusal } from "../../plan/plan.js";
import { commandFor, type Deployment } from "../deployment.js";
import { FINGERPRINTS, type Fingerprints, fingerprint } from "./fingerprints.js";

export const OWNER = "POSTERN_OWNER";

/** What a Worker's bindings say about it. */
export interface DeployedWorker {
  bindings: ReportedBinding[];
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

/** The Worker that has our name, whoever's it is. */
export async function readWorker({ cloudflare, workerName }: Deployment): Promise<DeployedWorker | undefined> {
  const bindings = await cloudflare.workerBindings(workerName);
  if (!bindings) return undefined;
  const texts = Object.fromEntries(bindings.map(({ name, text }) => [name, text]));
  const bucketAt = (binding: string): string | undefined => bindings.find(({ name }) => name === binding)?.bucket_name;
  return {
    bindings,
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
