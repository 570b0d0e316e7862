import { readFileSync } from "node:fs";
import { LEDGER_SCHEMA } from "../../../core/config/bindings.js";
import { VERSION } from "../../../core/lib/version.js";
import type { Binding, WorkerMetadata } from "../../cloudflare/types.js";
import { builtFile, COMPATIBILITY_DATE } from "../../lib/package-files.js";
import type { Deployment } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { FINGERPRINTS, type Fingerprints, fingerprint, fingerprintsAfter } from "./fingerprints.js";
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
  const migrates = worker.ledgerSchema > 0 && worker.ledgerSchema < LEDGER_SCHEMA;
  return [
    ...(isSame ? [] : [`changes the code: Postern ${versionOf(worker)} → ${VERSION}`]),
    ...(migrates ? ["migrates the ledger, which no rollback can undo"] : []),
  ];
}

/** Unless told which, Cloudflare inherits from the latest version, even one that has been rolled back. */
export const inherited = ({ versionId }: DeployedWorker, name: string): Binding => ({
  type: "inherit",
  name,
  version_id: versionId,
});

/** Uploads this package's Worker. */
export function upload(
  { cloudflare, workerName }: Deployment,
  { bindings, fingerprints, migrations }: Upload,
): Promise<void> {
  const marks = plainText(FINGERPRINTS, JSON.stringify({ ...fingerprints, code: codeFingerprint() }));
  return cloudflare.uploadWorker(workerName, { ...RUNTIME, bindings: [...bindings, marks], migrations }, workerCode());
}

/** An upload that replaces one binding and keeps the rest as deployed, whatever the file now says. */
export function revision(worker: DeployedWorker, replacement: Binding): Upload {
  refuseDowngrade(worker);
  const fresh = [replacement, ...releaseBindings(worker.ledgerSchema > 0)];
  const kept = worker.bindings.filter(({ name }) => name !== FINGERPRINTS && fresh.every((it) => it.name !== name));
  const bindings = [...kept.map(({ name }) => inherited(worker, name)), ...fresh];
  return { bindings, fingerprints: fingerprintsAfter(worker.fingerprints, bindings) };
}
