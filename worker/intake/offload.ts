// With `offload`, the Email Worker passes a message's stream on unread, and a Durable Object spends the CPU.

import { DurableObject } from "cloudflare:workers";
import { isSmall } from "../../core/config/offload.js";
import type { Target } from "../../core/config/targets.js";
import { describeError } from "../../core/lib/errors.js";
import { SECOND, within } from "../../core/lib/time.js";
import type { Outcome } from "../delivery/attempt.js";
import type { Result } from "../delivery/delivery.js";
import type { Env } from "../env.js";
import { requireBinding, settingsOf } from "../settings.js";
import { leaseMs } from "../store/timing.js";
import { deferredBy, type Incoming, readAndDecide } from "./decide.js";

/** How many objects take turns at large mail. An object has room for two of the largest messages. */
const OBJECTS = 8;
/** Beyond what an attempt may take: for reading, DNS, parsing and forwarding. */
const GRACE_MS = 30 * SECOND;

/** A class apart from the ledger, or a long parse would hold up all mail. It stores nothing. */
export class Offload extends DurableObject<Env> {
  async readAndDecide(message: Incoming): Promise<Result> {
    try {
      return await readAndDecide(message, settingsOf(this.env).targetFor(message.envelope.to), this.env);
    } catch (error) {
      return { outcome: deferredBy(error) };
    }
  }
}

let turn: number | undefined;

/** Small mail has one object to itself, so that it stays warm, and small mail never waits behind a large message. */
function objectFor(size: number): string {
  if (isSmall(size)) return "small";
  // Most isolates see one message, so each starts somewhere else.
  turn = ((turn ?? Math.floor(Math.random() * OBJECTS)) + 1) % OBJECTS;
  return `large-${turn}`;
}

/** Runs `readAndDecide` in an object. A failure is not retried here, since the stream is spent: the sender tries again. */
export async function offload(message: Incoming, target: Target, env: Env): Promise<Result> {
  const namespace = requireBinding(env, "OFFLOAD");
  const object = namespace.get(namespace.idFromName(objectFor(message.rawSize))) as DurableObjectStub<Offload>;
  let forwarded: Outcome | undefined;
  const forward = async (to: string): Promise<Outcome> => (forwarded = await message.forward(to));
  try {
    const calling = fitForRpc(message.raw).then((raw) => object.readAndDecide({ ...message, raw, forward }));
    return await within<Result>(leaseMs(target) + GRACE_MS, "It", calling);
  } catch (cause) {
    // After a forward, all that the object had left to do was to note it.
    if (forwarded) return { outcome: forwarded };
    throw new Error(`The offload object failed: ${describeError(cause)}`, { cause });
  }
}

/**
 * Cloudflare's own stream may not be able to travel as an argument, and an identity stream can. workerd pipes one into
 * the other by itself, so the Email Worker still spends no CPU on the bytes.
 */
async function fitForRpc(raw: ReadableStream<Uint8Array>): Promise<ReadableStream<Uint8Array>> {
  // A Worker that wraps this one may supply an identity stream, which can travel as it is. workerd refuses to pipe
  // one of those, and spoils it as it does, so the pipe is first tried on a copy.
  const [trial, stream] = raw.tee();
  const reader = trial.pipeThrough(new IdentityTransformStream()).getReader();
  const canPipe = await reader.read().then(Boolean, () => false);
  reader.cancel().catch(() => {});
  return canPipe ? stream.pipeThrough(new IdentityTransformStream()) : stream;
}
