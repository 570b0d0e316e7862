// How long the store waits for each thing.
import { isApp, type Target } from "../../core/config/targets.js";
import { type Backoff, MINUTE, SECOND } from "../../core/lib/time.js";
import { MEMORY_WAIT_MS } from "../delivery/memory.js";

/** How long storage gets before the Worker goes on without it. The sender is waiting. */
export const LEDGER_PATIENCE_MS = 5 * SECOND;
export const BYTES_PATIENCE_MS = 10 * SECOND;
/** A write of bytes that we gave up on may still land. */
export const LATE_WRITE_MS = 10 * MINUTE;
/** When to try again, after bytes could not be deleted. */
export const DELETING_RETRY_MS = MINUTE;
/** How long a deploy may take to reach the ledger. */
export const ROLLOUT_MS = 30 * SECOND;

/** Outlasts an attempt and the waits around it, so that nothing is sent while it is still in flight. */
export const leaseMs = (target: Target): number =>
  (isApp(target) ? target.timeoutMs : 0) + BYTES_PATIENCE_MS + 2 * LEDGER_PATIENCE_MS + MEMORY_WAIT_MS;

/** How long the binding gets for one call. */
export const BINDING_PATIENCE_MS = 20 * SECOND;

/** Outlasts a sending. Raw mail takes a call for each recipient, though few of those take long. */
export const sendingLeaseMs = (recipients: number): number =>
  BYTES_PATIENCE_MS + 2 * LEDGER_PATIENCE_MS + BINDING_PATIENCE_MS + recipients * 2 * SECOND;

/** Between the attempts at one message. */
export const RETRYING: Backoff = { firstMs: 5 * SECOND, longestMs: 30 * MINUTE };
/** Between the trials of a target that is down. It stays under a minute, even if the alarm is a little late. */
export const TRIALS: Backoff = { firstMs: 5 * SECOND, longestMs: 55 * SECOND };
/** How often to ask for the verdict of a mailbox that is still at work. */
export const RUNNING_WAIT_MS = 5 * SECOND;
