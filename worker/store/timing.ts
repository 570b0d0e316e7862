// The store's clockwork, in one place.
import { isApp, type Target } from "../../core/config/targets.js";
import { MINUTE, SECOND } from "../../core/lib/time.js";
import { MEMORY_WAIT_MS } from "../delivery/memory.js";

/** How long storage gets before the Worker goes on without it. The sender is waiting. */
export const LEDGER_PATIENCE_MS = 5 * SECOND;
export const BUCKET_PATIENCE_MS = 10 * SECOND;
/** A write to R2 that we gave up on may still land. */
export const LATE_WRITE_MS = 10 * MINUTE;

/** Outlasts an attempt and the waits around it, so that nothing is sent while it is still in flight. */
export const leaseMs = (target: Target): number =>
  (isApp(target) ? target.timeoutMs : 0) + BUCKET_PATIENCE_MS + 2 * LEDGER_PATIENCE_MS + MEMORY_WAIT_MS;

const FIRST_WAIT = 5 * SECOND;
const LONGEST_WAIT = 30 * MINUTE;
/** Under a minute, even if the alarm is a little late. */
const LONGEST_PROBE_GAP = 55 * SECOND;
/** How often to ask for the verdict of a mailbox that is still at work. */
export const RUNNING_WAIT_MS = 5 * SECOND;

const doubling = (times: number, limit: number): number => Math.min(FIRST_WAIT * 2 ** (times - 1), limit);

/** The wait after a message's nth failure. The jitter keeps mail that failed together from returning together. */
export const backoffMs = (failures: number, random: number): number =>
  Math.round(doubling(failures, LONGEST_WAIT) * (0.75 + random / 2));

/** The gap after the nth probe of a target that is down. */
export const probeGapMs = (probes: number): number => doubling(probes, LONGEST_PROBE_GAP);
