// How a message enters the store. The record is written before the bytes, so that a crash at any point leaves no
// bytes that the ledger does not know of; and the sender is not answered until both are safe.

import type { AnyApp, Keeper, Target } from "../../core/config/targets.js";
import { randomHex, sha256Hex } from "../../core/lib/crypto.js";
import { describeError } from "../../core/lib/errors.js";
import type { LeaseName } from "../../core/protocol/pull.js";
import { NO_SUCH_ADDRESS, NOT_KEPT, type Outcome, outcomeOf } from "../delivery/attempt.js";
import { deliver } from "../delivery/deliver.js";
import type { Delivery, Result } from "../delivery/delivery.js";
import { NOT_STORED } from "../delivery/pulled.js";
import type { Env } from "../env.js";
import { settingsOf } from "../settings.js";
import { arrivalOf, senderLimits } from "./arrival.js";
import { keyFor, writeBytes } from "./bytes.js";
import type { Admission } from "./ledger/arrivals.js";
import type { Ledger } from "./ledger/ledger.js";
import { linkLifetimeMs, linksTo } from "./links.js";
import { askLedger } from "./stub.js";
import { leaseMs } from "./timing.js";

/** Storage calls that note a failure and go on, since the app may still take the mail. */
class Storage {
  error: string | undefined;

  constructor(readonly env: Env) {}

  ledger<T>(call: (ledger: DurableObjectStub<Ledger>) => Promise<T>, waitMs = 0): Promise<T | undefined> {
    return this.#try(() => askLedger(this.env, call, waitMs));
  }

  async write(key: string, bytes: Uint8Array, sha256?: string): Promise<boolean> {
    return (await this.#try(() => writeBytes(this.env, key, bytes, sha256).then(() => true))) ?? false;
  }

  async #try<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.error ??= describeError(error);
      return undefined;
    }
  }
}

const OTHER_COPY = {
  duplicate: { status: "duplicate" },
  busy: { status: "deferred", reason: "Another copy is being delivered." },
} as const;
const NO_ANSWER: Outcome = { status: "deferred", reason: "The ledger did not say what became of it." };

/** A message that has been through the first two steps, either of which may have failed. */
interface Written {
  name: LeaseName;
  objectKey: string;
  isAdmitted: boolean;
  stored: boolean;
}

/** Stores a message, then makes the first attempt while the sender is still connected. */
export async function deliverStored(delivery: Delivery, target: AnyApp | Keeper, env: Env): Promise<Result> {
  const storage = new Storage(env);
  const arrival = await arrivalOf(delivery, target, env);
  const { id } = arrival;
  const name = { id, lease: randomHex(8) };
  const objectKey = keyFor(id, name.lease);
  const terms = {
    lease: name.lease,
    leaseMs: leaseMs(target),
    keepMs: linkLifetimeMs(target, arrival.size),
    objectKey,
  };
  const spools = target.kind === "keep" || target.onFailure === "spool";

  const admission = await storage.ledger<Admission>((ledger) => ledger.admit(arrival, { ...terms, spools }));
  if (!admission && arrival.needsOwner) {
    return {
      outcome: { status: "deferred", reason: "The ledger could not say whose address it is." },
      storeError: storage.error,
    };
  }
  if (admission?.kind === "unknownAddress")
    return { id: admission.isRecorded ? id : undefined, outcome: NO_SUCH_ADDRESS };
  if (admission && admission.kind !== "admitted") return { id, outcome: OTHER_COPY[admission.kind] };

  const { bytes } = delivery.message;
  // A listener checks what it fetches against this.
  const sha256 = target.kind === "pull" ? await sha256Hex(bytes) : undefined;
  const stored = admission !== undefined && (await storage.write(objectKey, bytes, sha256));
  const written = { name, objectKey, isAdmitted: admission !== undefined, stored };
  const result =
    target.kind === "keep"
      ? await keep(written, target, storage)
      : await attemptFirst({ ...delivery, replayNonce: admission?.replayNonce ?? undefined }, written, target, storage);
  return { ...result, id, storeError: storage.error };
}

async function keep({ name, isAdmitted, stored }: Written, target: Keeper, storage: Storage): Promise<Result> {
  const isNoted = isAdmitted && (await storage.ledger((ledger) => ledger.keep(name, { stored, target: target.name })));
  return { outcome: !stored ? NOT_KEPT : isNoted ? { status: "kept" } : NO_ANSWER };
}

async function attemptFirst(delivery: Delivery, written: Written, app: AnyApp, storage: Storage): Promise<Result> {
  const { name, objectKey, isAdmitted, stored } = written;
  const { env } = storage;
  if (app.kind === "pull" && stored) {
    // The ledger has the listeners, so it both makes this attempt and settles it.
    const result = await storage.ledger(async (ledger) => ledger.offer(name, app.timeoutMs), app.timeoutMs);
    return { outcome: result?.outcome ?? NO_ANSWER, attempt: result?.attempt };
  }
  const attempt =
    app.kind === "pull"
      ? { ...NOT_STORED, startedAt: Date.now(), durationMs: 0 }
      : await deliver({ ...delivery, links: stored ? linksTo(objectKey, env) : undefined }, app, env);
  const isOn = settingsOf(env).store === "on";
  const outcome = outcomeOf(attempt, isOn && !stored ? "defer" : app.onFailure, isOn && stored);
  const isSettled = isAdmitted && (await storage.ledger((ledger) => ledger.settle(name, { attempt, outcome, stored })));
  const isOursToRetry = outcome.status === "pending" || outcome.status === "parked";
  return { outcome: isOursToRetry && !isSettled ? { ...outcome, status: "deferred" } : outcome, attempt };
}

/** Counts a delivery towards `max_per_sender_per_hour`. A ledger that fails holds up no mail. */
export async function isInExcess(delivery: Delivery, target: Target, env: Env): Promise<boolean> {
  const limits = senderLimits(target);
  if (limits.length === 0) return false;
  const arrival = await arrivalOf(delivery, target, env);
  return (await new Storage(env).ledger((ledger) => ledger.countSender(arrival, Math.min(...limits)))) === false;
}

/** Notes mail that never went to an app, without its bytes. The outcome stands even if the note fails. */
export async function recordAtEdge(
  delivery: Delivery,
  target: Target,
  outcome: Outcome,
  env: Env,
  isTest = false,
): Promise<Result> {
  const storage = new Storage(env);
  const arrival = await arrivalOf(delivery, target, env);
  // Doctor's test is for the route and the target, whichever addresses there are.
  const noted = await storage.ledger((ledger) =>
    ledger.record({ ...arrival, needsOwner: arrival.needsOwner && !isTest }, outcome),
  );
  return {
    id: noted?.isRecorded === false ? undefined : arrival.id,
    outcome: noted?.outcome ?? outcome,
    storeError: storage.error,
  };
}

/** Never throws: the log has the failure too. */
export async function recordFailedCopy(id: string, copyError: string, env: Env): Promise<void> {
  await new Storage(env).ledger((ledger) => ledger.recordFailedCopy(id, copyError));
}
