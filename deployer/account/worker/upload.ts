import { readFileSync } from "node:fs";
import type { Binding, WorkerMetadata } from "../../cloudflare/types.js";
import { builtFile, COMPATIBILITY_DATE } from "../../lib/package-files.js";
import type { Deployment } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { FINGERPRINTS, type Fingerprints, fingerprint, fingerprintsAfter } from "./fingerprints.js";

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

export const codeFingerprint = (): string => fingerprint(JSON.stringify(RUNTIME) + workerCode());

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
  const kept = worker.bindings.filter(({ name }) => name !== replacement.name && name !== FINGERPRINTS);
  const bindings = [...kept.map(({ name }): Binding => ({ type: "inherit", name })), replacement];
  return { bindings, fingerprints: fingerprintsAfter(worker.fingerprints, bindings) };
}
