// How a message enters the store. The record is written before the bytes, so that a crash at any point leaves no
// bytes that the ledger does not know of; and the sender is not answered until both are safe.

import type { AnyApp, PullApp, Target } from "../../core/config/targets.js";
import { randomHex, sha256Hex } from "../../core/lib/crypto.js";
import { describeError } from "../../core/lib/errors.js";
import { truncate } from "../../core/lib/text.js";
import { within } from "../../core/lib/time.js";
import { canonicalAddress, toAddress } from "../../core/mail/address.js";
import { headerFields } from "../../core/mail/headers/block.js";
import { headerCharset, summarize } from "../../core/mail/summary.js";
import type { LeaseName } from "../../core/protocol/pull.js";
import { type Outcome, outcomeOf } from "../delivery/attempt.js";
import { deliver } from "../delivery/deliver.js";
import type { Delivery, Result } from "../delivery/delivery.js";
import { NOT_STORED } from "../delivery/pulled.js";
import type { Env } from "../env.js";
import { settingsOf } from "../settings.js";
import { keyFor, writeBytes } from "./bytes.js";
import type { Arrival } from "./ledger/schema.js";
import { linkLifetimeMs, linksTo } from "./links.js";
import { peopleIn } from "./people.js";
import { ledgerOf } from "./stub.js";
import { LEDGER_PATIENCE_MS, leaseMs } from "./timing.js";

/** Keeps a record small whatever the headers hold. The bytes have the full text. */
const LONGEST_FIELD = 500;

/** Storage calls that note a failure and go on, since the app may still take the mail. */
class Storage {
  error: string | undefined;

  constructor(private readonly env: Env) {}

  ledger<T>(call: (ledger: ReturnType<typeof ledgerOf>) => Promise<T>, waitMs = 0): Promise<T | undefined> {
    return this.#try(() => within(LEDGER_PATIENCE_MS + waitMs, "The ledger", call(ledgerOf(this.env))));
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

/** Stores a message, then makes the first attempt while the sender is still connected. */
export async function deliverStored(delivery: Delivery, app: AnyApp, env: Env): Promise<Result> {
  const storage = new Storage(env);
  const arrival = await arrivalOf(delivery, app);
  const { id } = arrival;
  const lease = randomHex(8);
  const objectKey = keyFor(id, lease);
  const terms = { lease, leaseMs: leaseMs(app), keepMs: linkLifetimeMs(app, arrival.size) };

  const spools = app.onFailure === "spool";
  const admission = await storage.ledger((ledger) => ledger.admit(arrival, { ...terms, objectKey, spools }));
  if (admission === "duplicate") return { id, outcome: { status: "duplicate" } };
  if (admission === "busy") return { id, outcome: { status: "deferred", reason: "Another copy is being delivered." } };
  const { bytes } = delivery.message;
  // A listener checks what it fetches against this.
  const sha256 = app.kind === "pull" ? await sha256Hex(bytes) : undefined;
  const stored = admission === "admitted" && (await storage.write(objectKey, bytes, sha256));
  if (app.kind === "pull" && stored) return offer({ id, lease }, app, storage);

  const attempt =
    app.kind === "pull"
      ? { ...NOT_STORED, startedAt: Date.now(), durationMs: 0 }
      : await deliver({ ...delivery, links: stored ? linksTo(objectKey, env) : undefined }, app, env);
  const keeps = settingsOf(env).store === "keeps";
  const outcome = outcomeOf(attempt, keeps && !stored ? "defer" : app.onFailure, keeps && stored);
  const settled =
    admission && (await storage.ledger((ledger) => ledger.settle({ id, lease }, { attempt, outcome, stored })));

  const isOursToRetry = outcome.status === "pending" || outcome.status === "parked";
  const final: Outcome = isOursToRetry && !settled ? { ...outcome, status: "deferred" } : outcome;
  return { id, outcome: final, attempt, storeError: storage.error };
}

/** The ledger has the listeners, so it both makes this attempt and settles it. */
async function offer(name: LeaseName, app: PullApp, storage: Storage): Promise<Result> {
  const result = await storage.ledger(async (ledger) => ledger.offer(name, app.name, app.timeoutMs), app.timeoutMs);
  const outcome = result?.outcome ?? { status: "deferred", reason: "The ledger did not say what became of it." };
  return { id: name.id, outcome, attempt: result?.attempt, storeError: storage.error };
}

const senderLimits = ({ policies }: Target): number[] =>
  policies.flatMap((policy) => policy.max_per_sender_per_hour ?? []);

/** Counts a delivery towards `max_per_sender_per_hour`. A ledger that fails holds up no mail. */
export async function isInExcess(delivery: Delivery, target: Target, env: Env): Promise<boolean> {
  const limits = senderLimits(target);
  if (limits.length === 0) return false;
  const arrival = await arrivalOf(delivery, target);
  return (await new Storage(env).ledger((ledger) => ledger.countSender(arrival, Math.min(...limits)))) === false;
}

/**
 * The author is counted, since bulk mail has a new envelope sender each time and automatic answers have none. Proven
 * mail is counted apart, so that a forger cannot use up the real sender's allowance.
 */
function senderHash(
  author: string,
  { envelope, verification }: Pick<Delivery, "envelope" | "verification">,
  target: Target,
): Promise<string> {
  const { local, domain } = toAddress(canonicalAddress(author || envelope.from));
  return sha256Hex(JSON.stringify([target.name, local, domain, Boolean(verification?.proof)]));
}

/** Notes mail that never went to an app, without its bytes. The outcome stands even if the note fails. */
export async function recordAtEdge(delivery: Delivery, target: Target, outcome: Outcome, env: Env): Promise<Result> {
  const storage = new Storage(env);
  const arrival = await arrivalOf(delivery, target);
  const isRecorded = await storage.ledger((ledger) => ledger.record(arrival, outcome));
  return { id: isRecorded === false ? undefined : arrival.id, outcome, storeError: storage.error };
}

/** Never throws: the log has the failure too. */
export async function recordFailedCopy(id: string, copyError: string, env: Env): Promise<void> {
  await new Storage(env).ledger((ledger) => ledger.recordFailedCopy(id, copyError));
}

export async function arrivalOf({ id, envelope, message, verification }: Delivery, target: Target): Promise<Arrival> {
  const fields = [...headerFields(message.bytes)];
  const charset = headerCharset(message.bytes, fields);
  const { from, subject, messageId } = summarize(fields, charset);
  return {
    id: await id(),
    sender: envelope.from,
    recipient: envelope.to,
    author: truncate(from, LONGEST_FIELD),
    ...peopleIn(fields, charset),
    subject: truncate(subject, LONGEST_FIELD),
    message_id: messageId ? truncate(messageId, 2 * LONGEST_FIELD) : null,
    size: message.size,
    target: target.name,
    counted_as: senderLimits(target).length > 0 ? await senderHash(from, { envelope, verification }, target) : null,
    verification: verification ? JSON.stringify(verification) : null,
  };
}
