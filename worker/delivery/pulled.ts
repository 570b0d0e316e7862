// What a listener may say, and the ways in which its attempt can end. The ledger settles it as it does a posted one.
import * as v from "valibot";
import { type AppVerdict, VERDICTS } from "../../core/protocol/verdict.js";
import { type AttemptResult, resultOfVerdict, unanswered } from "./attempt.js";

const leaseName = { id: v.string(), lease: v.string() };
const verdict = {
  ...leaseName,
  verdict: v.picklist(VERDICTS),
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

export const resultOfPull = (verdict: AppVerdict): AttemptResult => ({ ...resultOfVerdict(verdict), isPulled: true });

export const LISTENER_GONE = unanswered("app", "The listener went away before it gave a verdict.");

export const NOT_STORED = unanswered("store", "The message could not be stored, so no listener can fetch it.");

export const STILL_AT_WORK = resultOfVerdict({
  verdict: "defer",
  running: true,
  reason: "The listener is still at work on it.",
});
