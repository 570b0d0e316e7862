import { AdminClient } from "../../../core/client/client.js";
import { ADMIN_TOKEN, INGRESS_SECRET } from "../../../core/config/bindings.js";
import { describeError } from "../../../core/lib/errors.js";
import { whyFetchFailed } from "../../../core/lib/http.js";
import { type Backoff, backoffMs, pause, SECOND } from "../../../core/lib/time.js";
import { WAKE_PATH, wakeHeaders } from "../../../core/protocol/wake.js";
import { progress } from "../../lib/terminal.js";
import type { Environment } from "../../project/project.js";
import { commandFor, type Deployment } from "../deployment.js";
import { type DeployedWorker, requireOwnWorker, secretInUse } from "./deployed-worker.js";
import { isNewer, versionOf } from "./release.js";
import { ingressSecrets } from "./secrets.js";

const TIMEOUT_MS = 10 * SECOND;
/** For a few seconds after a deploy, the version before it may still be the one that answers. */
const TRIES = 3;
const ROLLOUT: Backoff = { firstMs: SECOND };

/**
 * Has the ledger of a Worker that has just changed look at its waiting mail, which on a quiet inbox nothing else would.
 * It only warns, since the change itself has worked.
 */
export async function wakeLedger(deployment: Deployment): Promise<void> {
  const { environment } = deployment;
  try {
    const worker = await requireOwnWorker(deployment);
    if (worker.bucket && worker.publicUrl) await wake(environment, worker, worker.publicUrl);
  } catch (error) {
    const cure = `Mail that is waiting may not move until the next message comes, or you run ${commandFor(environment, "mail list")}.`;
    progress(`Warning: the ledger could not be woken. ${describeError(error)} ${cure}`);
  }
}

async function wake(environment: Environment, worker: DeployedWorker, url: string): Promise<void> {
  const isOld = isNewer("0.3.0", versionOf(worker));
  const secret = isOld ? undefined : secretInUse(worker, ingressSecrets(environment));
  if (secret) return askSigned(new URL(WAKE_PATH, url), secret);
  const token = environment.variable(ADMIN_TOKEN);
  // Any look at the records wakes the ledger.
  if (token) return void (await new AdminClient({ url, token }).counts());
  throw new Error(
    isOld
      ? `Postern ${versionOf(worker)} needs ${ADMIN_TOKEN} for that, which is not set.`
      : `That needs the Worker's ${INGRESS_SECRET} or ${ADMIN_TOKEN}, and neither is set.`,
  );
}

async function askSigned(url: URL, secret: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    const headers = await wakeHeaders(secret, Date.now());
    const { status } = await fetch(url, { method: "POST", headers, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(
      (error) => {
        throw new Error(`${url.origin} did not answer (${whyFetchFailed(error)}).`);
      },
    );
    if (status === 204) return;
    if (tries === TRIES) throw new Error(`${url.origin} answered ${status}.`);
    await pause(backoffMs(ROLLOUT, tries));
  }
}
