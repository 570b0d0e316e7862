// Waits for word of the message that `doctor --send` follows.
import type { MessageRecord } from "../../../core/admin/records.js";
import { AdminClient } from "../../../core/client/client.js";
import { describeError } from "../../../core/lib/errors.js";
import { MINUTE, pause, SECOND } from "../../../core/lib/time.js";
import type { Deployment } from "../../account/deployment.js";
import { reachedWorker } from "../../account/routing/events.js";
import { accessTo } from "../../account/worker/admin-access.js";
import type { DeployedWorker } from "../../account/worker/deployed-worker.js";
import { type ArrivalLine, isArrival, linesOfStored } from "../../account/worker/log-lines.js";
import type { RoutingEvent, Zone } from "../../cloudflare/types.js";
import { progress } from "../../lib/terminal.js";
import type { Tail } from "./open-tail.js";

const POLL_MS = 100;
/** Cloudflare rations queries. */
const ASK_EVERY_MS = 5 * SECOND;

/** How to know the message in each place where it may show. */
export interface Awaited {
  filter: { to: string; since: string; subject?: string };
  isOurLine(line: ArrivalLine): boolean;
  isOurEvent(event: RoutingEvent): boolean;
}

interface Sighting {
  line?: ArrivalLine | undefined;
  record?: MessageRecord | undefined;
  event?: RoutingEvent | undefined;
}

/**
 * The Worker's line says the most, and the tail gives it soonest. But a tail can miss it, so once routing has handed the
 * message over, and at the end, the stored log and the ledger are asked. Routing's own event only explains a failure.
 */
export async function watch(
  { deployment, worker, zone, tail }: { deployment: Deployment; worker: DeployedWorker; zone: Zone; tail: Tail },
  { filter, isOurLine, isOurEvent }: Awaited,
  waitMs: number,
  stop: AbortSignal,
): Promise<Sighting> {
  const { cloudflare, workerName, environment } = deployment;
  const [deadline, since] = [Date.now() + waitMs, new Date(Date.now() - MINUTE).toISOString()];
  const askRouting = untilRefused(async () => (await cloudflare.routingEvents(zone, since)).find(isOurEvent));
  const askLog = untilRefused(async () =>
    (await cloudflare.storedEvents(workerName, filter.since)).events
      .flatMap(linesOfStored)
      .filter(isArrival)
      .find(isOurLine),
  );
  const askLedger = untilRefused(async () => {
    const page = worker.bucket ? await new AdminClient(accessTo(environment, worker)).list(filter) : undefined;
    return page?.messages.find(({ status }) => status !== "receiving");
  });

  let event: RoutingEvent | undefined;
  for (let askAt = Date.now() + ASK_EVERY_MS; ; ) {
    await pause(POLL_MS, stop);
    stop.throwIfAborted();
    const isLate = Date.now() >= deadline;
    const line = tail.lines.find(isOurLine);
    if (line) return { line };
    if (Date.now() < askAt && !isLate) continue;

    if (!event) {
      event = await askRouting();
      if (event) progress("Email Routing has seen it.");
    }
    if (event && !reachedWorker(event)) return { event };
    if (event || isLate) {
      const [stored, record] = await Promise.all([askLog(), askLedger()]);
      const found = tail.lines.find(isOurLine) ?? stored;
      // A test's record lacks the app's answer, so the line is worth waiting for.
      if (found || isLate || (record && !filter.subject)) return { line: found, record, event };
    }
    askAt = Date.now() + ASK_EVERY_MS;
  }
}

/** A source that fails, as for want of a permission, says why once and is not asked again. */
function untilRefused<Found>(ask: () => Promise<Found>): () => Promise<Found | undefined> {
  let hasFailed = false;
  return async () => {
    try {
      return hasFailed ? undefined : await ask();
    } catch (error) {
      hasFailed = true;
      progress(describeError(error));
      return undefined;
    }
  };
}
