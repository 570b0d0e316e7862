import type { LogEntry } from "../core/admin/log-entry.js";
import { type EdgeAction, isApp, type Target } from "../core/config/targets.js";
import { describeError } from "../core/lib/errors.js";
import type { Envelope } from "../core/mail/address.js";
import { deliveryId } from "../core/mail/delivery-id.js";
import type { MessageBuffer } from "../core/protocol/message-buffer.js";
import { smtpReason } from "../core/protocol/wire.js";
import { type Outcome, outcomeOf } from "./delivery/attempt.js";
import { deliver } from "./delivery/deliver.js";
import { Share } from "./delivery/memory.js";
import { runTest } from "./delivery/probe.js";
import { footprint, readMessage } from "./delivery/streams.js";
import type { Env } from "./env.js";
import type { Delivery } from "./formats/format.js";
import { formatOf } from "./formats/index.js";
import { forward, sendCopies } from "./forward.js";
import { logMail, type Result } from "./log.js";
import type { Objection } from "./policy.js";
import { settingsOf } from "./settings.js";
import { deliverStored, isInExcess, recordAtEdge, recordFailedCopy } from "./store/intake.js";
import { leaseMs } from "./store/timing.js";
import type { CompiledTarget } from "./targets.js";

/**
 * Handles one message for one recipient. Returning tells the sender that the mail is taken, so every path that has
 * not placed it somewhere safe, or bounced it, ends in a throw, which makes the sender try again.
 * Cloudflare ignores the entry that is returned, or given as the cause. Local mode shows it.
 */
export async function receive(message: ForwardableEmailMessage, env: Env): Promise<LogEntry> {
  const startedAt = Date.now();
  const seen: Seen = { size: message.rawSize };
  const result = await handle(message, env, seen).catch((error): Result => ({ outcome: deferredBy(error) }));
  const entry = logMail(
    { trigger: "smtp", recipient: message.to, ...seen, durationMs: Date.now() - startedAt },
    result,
  );

  const { status, reason = "" } = result.outcome;
  if (status === "deferred") throw new Error(reason, { cause: entry });
  // Typed as returning nothing, but Wrangler's simulation loses a rejection that is not awaited.
  if (status === "bounced" || status === "refused") await message.setReject(smtpReason(reason));
  return entry;
}

/** What is known so far, for the log, should handling stop half-way. */
interface Seen {
  size: number;
  target?: string;
}

const deferredBy = (error: unknown): Outcome => ({ status: "deferred", reason: describeError(error) });

const TESTED: Outcome = { status: "dropped", reason: "It is a test from postern doctor, which no mailbox sees." };

const IN_EXCESS: Outcome = { status: "deferred", reason: "This sender has sent too much mail in the last hour." };

const STATUS_OF = { reject: "refused", drop: "dropped", defer: "deferred" } as const;

async function handle(message: ForwardableEmailMessage, env: Env, seen: Seen): Promise<Result> {
  const target = settingsOf(env).targetFor(message.to);
  seen.target = target.name;
  const result = await place(message, target, env, seen);
  if (!isApp(target) || target.copyTo.length === 0) return result;
  const copyError = await sendCopies(message, target.copyTo, result);
  if (copyError && result.id) await recordFailedCopy(result.id, copyError, env);
  return { ...result, copyError };
}

async function place(message: ForwardableEmailMessage, target: CompiledTarget, env: Env, seen: Seen): Promise<Result> {
  const { store, appNames } = settingsOf(env);
  const envelope = { from: message.from === "<>" ? "" : message.from, to: message.to };
  const share = new Share({ target: appNames.length > 1 ? target.name : undefined, lifetimeMs: leaseMs(target) });
  try {
    const buffer = await readWithin(share, message, target);
    seen.size = buffer.size;
    const delivery = deliveryOf(envelope, buffer, share);
    const atEdge = async (outcome: Outcome): Promise<Result> =>
      store !== "off" ? recordAtEdge(delivery, target.name, outcome, env) : { outcome };
    // Loaded on first use, so that a policy without `verify` does not pay for it.
    const verify = async () => (await import("./verify.js")).verifyDelivery(delivery, env);
    const { objection, verification } = await target.policy(envelope, buffer.bytes, verify);
    delivery.verification = verification;

    const test = await runTest(delivery, target, env);
    if (test)
      return {
        ...(await atEdge(TESTED)),
        test: { ...test, policy: objection?.kind === "drop" ? undefined : objection?.reason },
      };

    const action = objection ?? target;
    const isPassedOn = isApp(action) || action.kind === "forward";
    if (isPassedOn && (await isInExcess(delivery, target, env))) return await atEdge(IN_EXCESS);
    if (!isApp(action)) return await atEdge(await act(action, message).catch(deferredBy));
    if (store !== "off" || action.kind === "pull") return await deliverStored(delivery, action, env);
    const attempt = await deliver(delivery, action, env);
    return { outcome: outcomeOf(attempt, action.onFailure, false), attempt };
  } finally {
    share.release();
  }
}

async function readWithin(share: Share, message: ForwardableEmailMessage, target: Target): Promise<MessageBuffer> {
  const factor = target.kind === "app" ? (await formatOf(target)).memoryFactor : 1;
  return readMessage(message.raw, message.rawSize, (size) => share.reserve(footprint(size * factor)));
}

function deliveryOf(envelope: Envelope, message: MessageBuffer, { reserve }: Share): Delivery {
  let id: Promise<string> | undefined;
  return {
    envelope,
    message,
    reserve,
    receivedAt: Date.now(),
    id: () => (id ??= deliveryId(envelope.to, message.bytes)),
  };
}

async function act(action: EdgeAction | Objection, message: ForwardableEmailMessage): Promise<Outcome> {
  if (action.kind === "forward") return forward(message, action.to);
  return { status: STATUS_OF[action.kind], reason: action.reason };
}
