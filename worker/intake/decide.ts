// The heavy part of receiving a message. It runs in the Email Worker, or with `offload` in a Durable Object.
import { type EdgeAction, type Target, takesMail } from "../../core/config/targets.js";
import { describeError } from "../../core/lib/errors.js";
import type { Envelope } from "../../core/mail/address.js";
import { deliveryId } from "../../core/mail/delivery-id.js";
import type { MessageBuffer } from "../../core/protocol/message-buffer.js";
import { type Outcome, outcomeOf } from "../delivery/attempt.js";
import { deliver } from "../delivery/deliver.js";
import type { Delivery, Result } from "../delivery/delivery.js";
import { formatOf } from "../delivery/formats/index.js";
import { Reservation } from "../delivery/memory.js";
import { footprint, readMessage } from "../delivery/streams.js";
import type { Env } from "../env.js";
import { settingsOf } from "../settings.js";
import { deliverStored, isInExcess, recordAtEdge } from "../store/intake.js";
import { leaseMs } from "../store/timing.js";
import { type Objection, policyOf } from "./policy.js";
import { runTest } from "./test-message.js";

/** What is needed of a message from Email Routing. All of it can be passed to a Durable Object. */
export interface Incoming {
  envelope: Envelope;
  raw: ReadableStream<Uint8Array>;
  rawSize: number;
  /** Runs in the Email Worker, wherever it is called from. */
  forward(to: string): Promise<Outcome>;
}

export const deferredBy = (error: unknown): Outcome => ({ status: "deferred", reason: describeError(error) });

const TESTED: Outcome = { status: "dropped", reason: "It is a test from postern doctor, which no mailbox sees." };

const IN_EXCESS: Outcome = { status: "deferred", reason: "This sender has sent too much mail in the last hour." };

const STATUS_OF = { reject: "refused", drop: "dropped", defer: "deferred" } as const;

/** Reads a message, applies the policy, and takes it where its target says. */
export async function readAndDecide(message: Incoming, target: Target, env: Env): Promise<Result> {
  const { appNames } = settingsOf(env);
  const reservation = new Reservation({
    target: appNames.length > 1 ? target.name : undefined,
    lifetimeMs: leaseMs(target),
  });
  try {
    const buffer = await readWithin(reservation, message, target);
    const delivery = deliveryOf(message.envelope, buffer, reservation);
    const result = await decide(delivery, message, target, env).catch((error) => ({ outcome: deferredBy(error) }));
    return { ...result, size: buffer.size };
  } finally {
    reservation.release();
  }
}

async function decide(delivery: Delivery, message: Incoming, target: Target, env: Env): Promise<Result> {
  const { store } = settingsOf(env);
  const atEdge = async (outcome: Outcome, isTest = false): Promise<Result> =>
    store !== "off" ? recordAtEdge(delivery, target, outcome, env, isTest) : { outcome };
  // Loaded on first use, so that a policy without `verify` does not pay for it.
  const verify = async () => (await import("./verify.js")).verifyDelivery(delivery, env);
  const { objection, verification } = await policyOf(target)(delivery.envelope, delivery.message.bytes, verify);
  delivery.verification = verification;

  const test = await runTest(delivery, target, env);
  if (test)
    return {
      ...(await atEdge(TESTED, true)),
      test: { ...test, policy: objection?.kind === "drop" ? undefined : objection?.reason },
    };

  const action = objection ?? target;
  const isPassedOn = takesMail(action) || action.kind === "forward";
  if (isPassedOn && (await isInExcess(delivery, target, env))) return await atEdge(IN_EXCESS);
  if (!takesMail(action)) return await atEdge(await act(action, message).catch(deferredBy));
  if (store !== "off" || action.kind !== "app") return await deliverStored(delivery, action, env);
  const attempt = await deliver(delivery, action, env);
  return { outcome: outcomeOf(attempt, action.onFailure, false), attempt };
}

async function readWithin(reservation: Reservation, message: Incoming, target: Target): Promise<MessageBuffer> {
  const factor = target.kind === "app" ? (await formatOf(target)).memoryFactor : 1;
  return readMessage(message.raw, message.rawSize, (size) => reservation.reserve(footprint(size * factor)));
}

export function deliveryOf(envelope: Envelope, message: MessageBuffer, { reserve }: Reservation): Delivery {
  let id: Promise<string> | undefined;
  return {
    envelope,
    message,
    reserve,
    receivedAt: Date.now(),
    id: () => (id ??= deliveryId(envelope.to, message.bytes)),
  };
}

async function act(action: EdgeAction | Objection, message: Incoming): Promise<Outcome> {
  if (action.kind === "forward") return message.forward(action.to);
  return { status: STATUS_OF[action.kind], reason: action.reason };
}
