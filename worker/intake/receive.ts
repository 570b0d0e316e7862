import type { LogEntry } from "../../core/admin/log-entry.js";
import { isHeavy } from "../../core/config/offload.js";
import { takesMail } from "../../core/config/targets.js";
import { smtpReason } from "../../core/protocol/wire.js";
import type { Result } from "../delivery/delivery.js";
import type { Env } from "../env.js";
import { logMail } from "../log.js";
import { settingsOf } from "../settings.js";
import { recordFailedCopy } from "../store/intake.js";
import { deferredBy, type Incoming, readAndDecide } from "./decide.js";
import { forward, sendCopies } from "./forward.js";
import { offload } from "./offload.js";

/**
 * Handles one message for one recipient. Returning tells the sender that the mail is taken, so every path that has
 * not put it somewhere safe, or bounced it, ends in a throw, which makes the sender try again.
 * Cloudflare ignores the entry that is returned, or given as the cause. Local mode shows it.
 */
export async function receive(message: ForwardableEmailMessage, env: Env, print = console.log): Promise<LogEntry> {
  const startedAt = Date.now();
  const seen: Seen = { size: message.rawSize };
  const result = await handle(message, env, seen).catch((error): Result => ({ outcome: deferredBy(error) }));
  const entry = logMail(
    { trigger: "smtp", recipient: message.to, ...seen, durationMs: Date.now() - startedAt },
    result,
    print,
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

async function handle(message: ForwardableEmailMessage, env: Env, seen: Seen): Promise<Result> {
  const { targetFor, offloads } = settingsOf(env);
  const target = targetFor(message.to);
  seen.target = target.name;
  const run = offloads && isHeavy(message.rawSize, target) ? offload : readAndDecide;
  const result = await run(incomingOf(message), target, env);
  if (!takesMail(target) || target.copyTo.length === 0) return result;
  const copyError = await sendCopies(message, target.copyTo, result);
  if (copyError && result.id) await recordFailedCopy(result.id, copyError, env);
  return { ...result, copyError };
}

function incomingOf(message: ForwardableEmailMessage): Incoming {
  const { from, to, raw, rawSize } = message;
  return {
    envelope: { from: from === "<>" ? "" : from, to },
    raw,
    rawSize,
    forward: (address) => forward(message, address),
  };
}
