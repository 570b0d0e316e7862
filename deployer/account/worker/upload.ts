import { readFileSync } from "node:fs";
import { LEDGER_SCHEMA } from "../../../core/config/bindings.js";
import { VERSION } from "../../../core/lib/version.js";
import type { Binding, ReportedBinding, WorkerMetadata } from "../../cloudflare/types.js";
import { builtFile, COMPATIBILITY_DATE } from "../../lib/package-files.js";
import type { Deployment } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { FINGERPRINTS, type Fingerprints, fingerprint, fingerprintsAfter } from "./fingerprints.js";
import { keepLiveSecrets } from "./kept-secrets.js";
import { refuseDowngrade, releaseBindings, versionOf } from "./release.js";

const RUNTIME = {
  main_module: "worker.js",
  compatibility_date: COMPATIBILITY_DATE,
  // Without it, a request to an app in the same zone would skip that zone's Workers and security rules.
  compatibility_flags: ["global_fetch_strictly_public"],
  observability: { enabled: true },
};

export interface Upload {
  bindings: Binding[];
  fingerprints: Fingerprints;
  migrations?: WorkerMetadata["migrations"];
}

export const plainText = (name: string, text: string): Binding => ({ type: "plain_text", name, text });
export const secretText = (name: string, text: string): Binding => ({ type: "secret_text", name, text });

const workerCode = (): string => readFileSync(builtFile("worker.js"), "utf8");

const codeFingerprint = (): string => fingerprint(JSON.stringify(RUNTIME) + workerCode());

/** For a plan: what this package's code would change in a Worker, if anything. */
export function codeChange(worker: DeployedWorker): string[] {
  const isSame = worker.fingerprints.code === codeFingerprint();
  return isSame ? [] : [`changes the code: Postern ${versionOf(worker)} → ${VERSION}`];
}

/** For a plan: what this package's code would do to a Worker's ledger, if anything. */
export function cautionFor(worker: DeployedWorker): string | undefined {
  if (worker.ledgerSchema === 0 || worker.ledgerSchema >= LEDGER_SCHEMA) return undefined;
  return `Postern ${VERSION} migrates the ledger, which no rollback can undo. Stored mail is kept, but the Worker cannot go back to ${versionOf(worker)}.`;
}

/** Uploads this package's Worker. */
export function upload(
  { cloudflare, workerName }: Deployment,
  { bindings, fingerprints, migrations }: Upload,
): Promise<void> {
  const marks = plainText(FINGERPRINTS, JSON.stringify({ ...fingerprints, code: codeFingerprint() }));
  return cloudflare.uploadWorker(workerName, { ...RUNTIME, bindings: [...bindings, marks], migrations }, workerCode());
}

/** An upload that replaces one binding and keeps the rest as deployed, whatever the file now says. */
export async function revision(deployment: Deployment, worker: DeployedWorker, replacement: Binding): Promise<Upload> {
  refuseDowngrade(worker);
  const fresh = [replacement, ...releaseBindings(worker.ledgerSchema > 0)];
  const kept = worker.bindings.filter(({ name }) => name !== FINGERPRINTS && fresh.every((it) => it.name !== name));
  const bindings = await keepLiveSecrets(deployment, worker, [...kept.map(restated), ...fresh]);
  return { bindings, fingerprints: fingerprintsAfter(worker.fingerprints, bindings) };
}

/** A deployed binding as an upload gives it. A secret, or a kind that Postern does not make, can only be inherited. */
function restated({ type, name, text, service, bucket_name, class_name }: ReportedBinding): Binding {
  if (type === "plain_text" && text !== undefined) return { type, name, text };
  if (type === "service" && service) return { type, name, service };
  if (type === "r2_bucket" && bucket_name) return { type, name, bucket_name };
  if (type === "durable_object_namespace" && class_name) return { type, name, class_name };
  return { type: type === "send_email" ? type : "inherit", name };
}
