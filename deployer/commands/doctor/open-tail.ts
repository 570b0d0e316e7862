// A tail misses its first seconds, and opening one may restart the Worker's Durable Objects. So nothing is sent until
// the tail has been seen to work, or has had time to.
import { pause, SECOND } from "../../../core/lib/time.js";
import type { Deployment } from "../../account/deployment.js";
import type { DeployedWorker } from "../../account/worker/deployed-worker.js";
import { type ArrivalLine, isArrival, linesOfTail } from "../../account/worker/log-lines.js";
import { followTail } from "../../cloudflare/tail.js";
import type { TailEvent } from "../../cloudflare/types.js";
import { progress } from "../../lib/terminal.js";

const CALL_EVERY_MS = SECOND / 2;
const LONGEST_CALLING_MS = 30 * SECOND;
/** How long others have found a new tail to need. With a short `--wait`, it gets a tenth of that wait. */
const START_UP_MS = 12 * SECOND;

export interface Tail {
  /** The Worker's lines so far. */
  lines: ArrivalLine[];
  /** Resolves when it is time to send. It rejects if the tail cannot be opened. */
  ready: Promise<void>;
  /** Resolves once `stop` has ended the tail, and it has been removed. */
  ended: Promise<void>;
}

export function openTail(deployment: Deployment, worker: DeployedWorker, waitMs: number, stop: AbortSignal): Tail {
  const lines: ArrivalLine[] = [];
  const heard = new AbortController();
  function onEvent(event: TailEvent): void {
    heard.abort();
    lines.push(...linesOfTail(event).filter(isArrival));
  }
  let ended = Promise.resolve();
  const opened = new Promise<void>((onOpen, reject) => {
    ended = followTail(deployment.cloudflare, deployment.workerName, { onOpen, onEvent }, stop).then(onOpen, reject);
  });
  return { lines, ended, ready: opened.then(() => provoke(worker, waitMs, AbortSignal.any([heard.signal, stop]))) };
}

/** Any request to the Worker makes an event, even one that it answers with 404. Only the store gives it an address. */
async function provoke({ publicUrl }: DeployedWorker, waitMs: number, done: AbortSignal): Promise<void> {
  progress("Waiting for the Worker's live log to start…");
  if (!publicUrl) return pause(Math.min(START_UP_MS, waitMs / 10), done);
  for (const deadline = Date.now() + Math.min(LONGEST_CALLING_MS, waitMs); Date.now() < deadline && !done.aborted; ) {
    await fetch(publicUrl, { signal: AbortSignal.timeout(5 * SECOND) }).then(
      ({ body }) => body?.cancel(),
      () => {},
    );
    await pause(CALL_EVERY_MS, done);
  }
}
