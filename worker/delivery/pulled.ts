// An attempt that a listener makes. From here on, it is like one that was posted.
import * as v from "valibot";
import { SECOND } from "../../core/lib/time.js";
import { PULL_VERDICTS, type PullVerdict } from "../../core/protocol/pull.js";
import { type AttemptKind, type AttemptResult, faultOfKind } from "./attempt.js";

const leaseName = { id: v.string(), lease: v.string() };
const verdict = {
  ...leaseName,
  verdict: v.picklist(PULL_VERDICTS),
  reason: v.optional(v.string()),
  retryAfterSeconds: v.optional(v.pipe(v.number(), v.finite(), v.minValue(0))),
  running: v.optional(v.boolean()),
};

// Unknown fields are passed over, so that a newer listener can speak to this Worker.
export const leaseSchema = v.object(leaseName);
export const verdictSchema = v.object(verdict);
export const frameSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.variant("type", [
    v.object({ type: v.literal("verdict"), ...verdict }),
    v.object({ type: v.literal("extend"), ...leaseName }),
    v.object({ type: v.literal("stop") }),
  ]),
);

/** Each verdict is recorded with the status that an inbox gives it over HTTP. */
const MEANINGS: Record<PullVerdict["verdict"], [AttemptKind, number]> = {
  accept: ["accepted", 200],
  reject: ["rejected", 422],
  defer: ["deferred", 503],
  error: ["failed", 500],
};

export function resultOfVerdict({ verdict, reason = "", retryAfterSeconds, running }: PullVerdict): AttemptResult {
  const [meant, status] = MEANINGS[verdict];
  const kind = running && meant === "deferred" ? "running" : meant;
  const retryAfterMs = retryAfterSeconds && Math.ceil(retryAfterSeconds * SECOND);
  return { kind, fault: faultOfKind(kind), status, answer: reason, retryAfterMs, isPulled: true };
}

export const LISTENER_GONE: AttemptResult = {
  kind: "unanswered",
  fault: "app",
  status: null,
  answer: "The listener went away before it gave a verdict.",
};

export const STILL_AT_WORK: AttemptResult = {
  kind: "running",
  fault: null,
  status: null,
  answer: "The listener is still at work on it.",
};

export const NOT_STORED: AttemptResult = {
  kind: "unanswered",
  fault: "store",
  status: null,
  answer: "The message could not be stored, so no listener can fetch it.",
};
