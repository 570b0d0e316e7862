// When to try again. Cloudflare has no idempotency key, so by default only when nothing can have been sent.
// A Worker with `sending = true` has one, and there a repeat is always safe.
import { type Backoff, backoffMs, pause, TimedOut, within } from "../lib/time.js";
import { outcomeUnknown, SendError } from "./send-error.js";
import type { Retry, SendRequest, SendResult } from "./transport.js";

export interface RetryOptions {
  /** For each attempt. The default is 30. */
  timeoutSeconds?: number | undefined;
  /** How many attempts may follow the first. The default is 3. */
  retries?: number | undefined;
  /** The longest wait between attempts, whatever `Retry-After` asks. The default is 30. */
  maxWaitSeconds?: number | undefined;
  /** Also retry when the mail may have gone, at the risk of delivering it twice. */
  resendIfUnsure?: boolean | undefined;
  /** Told of every attempt. It is not waited for, and cannot fail the sending. */
  onEvent?: ((event: SendEvent) => unknown) | undefined;
}

export type SendEvent = { attempt: number; durationMs: number } & (
  | { type: "sent"; result: SendResult }
  | { type: "retrying"; error: SendError; waitMs: number }
  | { type: "failed"; error: SendError }
);

const RESENDING: Backoff = { firstMs: 667 };
/** Timers overflow at 25 days, and then fire at once. */
const LONGEST_SECONDS = 86_400;

export function retrying(options: RetryOptions): Retry {
  const { timeoutSeconds = 30, retries = 3, maxWaitSeconds = 30, resendIfUnsure = false, onEvent } = options;
  checkRange("timeoutSeconds", timeoutSeconds, 0.001, LONGEST_SECONDS);
  checkRange("maxWaitSeconds", maxWaitSeconds, 0, LONGEST_SECONDS);
  checkRange("retries", retries, 0, 100);
  const announce = (event: SendEvent): void =>
    void (async () => onEvent?.(event))().catch((error) => console.error("postern: onEvent failed:", error));

  return async (request, isRepeatSafe = false) => {
    let unsure: SendError | undefined;
    for (let attempt = 1; ; attempt++) {
      const started = Date.now();
      const result = await tryOnce(timeoutSeconds, request);
      const timing = { attempt, durationMs: Date.now() - started };
      if (!(result instanceof SendError)) {
        announce({ type: "sent", result, ...timing });
        return result;
      }
      if (result.maybeSent) unsure = result;
      const isWorthIt = result.mayPass ?? (result.maybeSent ? resendIfUnsure || isRepeatSafe : mayPass(result));
      if (attempt > retries || !isWorthIt) {
        // A later refusal does not settle what became of an earlier attempt, unless it has the record of the same key.
        const error = result.id ? result : (unsure ?? result);
        announce({ type: "failed", error, ...timing });
        throw error;
      }
      const waitMs = Math.round(Math.min(waitAfter(attempt, result), maxWaitSeconds * 1000));
      announce({ type: "retrying", error: result, waitMs, ...timing });
      await pause(waitMs);
    }
  };
}

const mayPass = ({ code, cloudflareCode }: SendError): boolean =>
  code === "network" || (code === "rate_limit" && cloudflareCode !== "E_DAILY_LIMIT_EXCEEDED");

const waitAfter = (attempt: number, { retryAfterSeconds }: SendError): number =>
  retryAfterSeconds ? retryAfterSeconds * 1000 : backoffMs(RESENDING, attempt, Math.random());

/** The signal alone would not do, since a binding takes none. */
async function tryOnce(seconds: number, request: SendRequest): Promise<SendResult | SendError> {
  const controller = new AbortController();
  try {
    return await within(seconds * 1000, "Sending", request(controller.signal));
  } catch (error) {
    if (error instanceof TimedOut) return outcomeUnknown("network", `Cloudflare did not answer within ${seconds} s.`);
    if (error instanceof SendError) return error;
    throw error;
  } finally {
    controller.abort();
  }
}

function checkRange(name: string, value: number, least: number, most: number): void {
  if (value >= least && value <= most) return;
  throw new SendError("configuration", `\`${name}\` is ${value}.`, { hint: `Give a number from ${least} to ${most}.` });
}
