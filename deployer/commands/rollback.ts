import { type Deployment, openDeployment } from "../account/deployment.js";
import { readVersion, requireOwnWorker } from "../account/worker/deployed-worker.js";
import { planRollback, type Version } from "../account/worker/plan-rollback.js";
import { versionOf } from "../account/worker/release.js";
import { wakeLedger } from "../account/worker/wake.js";
import type { WorkerVersion } from "../cloudflare/types.js";
import { print, printJson, progress } from "../lib/terminal.js";
import { carryOut } from "../plan/carry-out.js";
import { refusal } from "../plan/plan.js";
import { loadEnvironment } from "../project/project.js";
import type { SharedOptions } from "./options.js";

/** Each version that is listed costs a call to Cloudflare. */
const LISTED = 10;

export async function rollback(
  typed: string | undefined,
  options: SharedOptions & { list?: boolean; force?: boolean },
): Promise<void> {
  const prefer = options.list ? "production" : undefined;
  const deployment = await openDeployment(loadEnvironment({ ...options, prefer }));
  const live = await requireOwnWorker(deployment);
  const versions = await deployment.cloudflare.versions(deployment.workerName);
  if (options.list || !options.json) await list(deployment, versions.slice(0, LISTED), live.versionId, options);
  if (options.list) return;

  const { id, number } =
    typed === undefined ? await previous(deployment, versions, live.versionId) : named(versions, typed);
  const version: Version = { id, number, worker: await readVersion(deployment, id) };
  await carryOut(await planRollback(deployment, live, version, options), deployment.owner, options);
  if (!options.dryRun) await wakeLedger(deployment);
}

async function list(
  deployment: Deployment,
  versions: WorkerVersion[],
  liveId: string | undefined,
  { json, list: isResult }: { json?: boolean; list?: boolean },
): Promise<void> {
  const rows = await Promise.all(
    versions.map(async ({ id, number, metadata }) => {
      const worker = await readVersion(deployment, id);
      const postern = worker.owner ? versionOf(worker) : null;
      return {
        number,
        id,
        createdAt: metadata?.created_on,
        author: metadata?.author_email,
        postern,
        live: id === liveId,
      };
    }),
  );
  if (json) return printJson({ worker: deployment.workerName, versions: rows });
  progress(`Versions of ${deployment.workerName}:`);
  for (const { number, id, createdAt, author, postern, live } of rows) {
    const cells = [id.slice(0, 8), createdAt, postern ? `Postern ${postern}` : "not Postern", author, live && "(live)"];
    (isResult ? print : progress)([String(number).padStart(4), ...cells].filter(Boolean).join("  "));
  }
}

/** The older version that was live most lately. One that has been rolled back from is thereby passed over. */
async function previous(
  { cloudflare, workerName }: Deployment,
  versions: WorkerVersion[],
  liveId: string | undefined,
): Promise<WorkerVersion> {
  const liveNumber = versions.find(({ id }) => id === liveId)?.number ?? 0;
  const history = (await cloudflare.liveVersions(workerName)) ?? [];
  const [found] = history.flatMap((past) => versions.filter(({ id, number }) => id === past && number < liveNumber));
  if (found) return found;
  throw refusal("No earlier version has been live.", "To choose a version, give its number. --list shows them.");
}

function named(versions: WorkerVersion[], typed: string): WorkerVersion {
  const found = versions.find(
    ({ id, number }) => String(number) === typed || (typed.length >= 8 && id.startsWith(typed)),
  );
  if (found) return found;
  throw refusal(
    `There is no version "${typed}" among the latest ${versions.length}.`,
    "Give a number or an id from --list.",
  );
}
