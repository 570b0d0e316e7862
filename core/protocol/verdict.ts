// What an app says of a message. It travels in a response's headers, or as it stands here from a listener.
import { type ResponseStart, retryAfterMs } from "../lib/http.js";
import { SECOND } from "../lib/time.js";
import { HEADER } from "./wire.js";

export const VERDICTS = ["accept", "reject", "defer", "error"] as const;

export interface AppVerdict {
  verdict: (typeof VERDICTS)[number];
  reason?: string | undefined;
  retryAfterSeconds?: number | undefined;
  /** Beside `defer`: a mailbox is still at work on an earlier copy. */
  running?: boolean | undefined;
}

/** The HTTP status with which an inbox gives each verdict. */
export const STATUS_OF_VERDICT = { accept: 200, reject: 422, defer: 503, error: 500 } as const;

/** The headers by which Cloudflare, Vercel and AWS mark a bot challenge. That of AWS has the status 202. */
const CHALLENGE_HEADERS = ["cf-mitigated", "x-vercel-mitigated", "x-amzn-waf-action"];

export const isChallenge = (headers: ResponseStart["headers"]): boolean =>
  CHALLENGE_HEADERS.some((name) => ["challenge", "captcha"].includes(headers.get(name) ?? ""));

export const CHALLENGED =
  "A bot challenge answered in the app's place. Turn off Bot Fight Mode, or post to a name that is not proxied.";

/** Reads an app's response to a posted message. Any app may accept with a 2xx, and only a header says more. */
export function verdictIn({ status, headers, text: reason }: ResponseStart): AppVerdict {
  if (isChallenge(headers)) return { verdict: "error", reason: CHALLENGED };
  if (status >= 200 && status < 300) return { verdict: "accept", reason };
  const verdict = headers.get(HEADER.verdict);
  if (verdict === "reject") return { verdict, reason };
  const waitMs = retryAfterMs(headers.get("Retry-After"), Date.now());
  const retryAfterSeconds = waitMs && waitMs / SECOND;
  if (verdict === "defer") return { verdict, reason, retryAfterSeconds, running: headers.has(HEADER.running) };
  return { verdict: "error", reason, retryAfterSeconds };
}
