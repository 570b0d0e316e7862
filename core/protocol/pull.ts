// What a listener and the Worker say to each other. docs/protocol.md specifies it.
import { type ResponseStart, retryAfterMs } from "../lib/http.js";
import { SECOND } from "../lib/time.js";
import type { Envelope } from "../mail/address.js";
import { HEADER } from "./wire.js";

export const PULL_PATH = "/pull";
export const HASH_HEADER = "X-Postern-SHA256";

/** The most messages that one listener holds at a time, or that one request leases. */
export const MOST_LEASES = 32;

/** Cloudflare answers these itself, so they neither wake the ledger nor cost anything. */
export const PING = "ping";
export const PONG = "pong";
export const PING_MS = 10 * SECOND;
/** Either side takes the other for gone after this long without a ping, or without its answer. */
export const SILENCE_MS = 3 * PING_MS;

/** Names one attempt at one delivery. */
export interface LeaseName {
  id: string;
  lease: string;
}

/** A delivery that is now the listener's to handle. */
export interface Notice extends LeaseName {
  envelope: Envelope;
  size: number;
  /** A nonce that makes a delivered message count as new. */
  replay: string | null;
  /** How long the lease lasts, from now and from each extension. */
  leaseSeconds: number;
}

export const PULL_VERDICTS = ["accept", "reject", "defer", "error"] as const;

export interface PullVerdict {
  verdict: (typeof PULL_VERDICTS)[number];
  reason?: string | undefined;
  retryAfterSeconds?: number | undefined;
  /** Beside `defer`: a mailbox is still at work on an earlier copy. */
  running?: boolean | undefined;
}

export type WorkerFrame = { type: "mail" } & Notice;

export type ListenerFrame =
  | ({ type: "verdict" } & LeaseName & PullVerdict)
  | ({ type: "extend" } & LeaseName)
  /** Asks for no more mail. The leases in hand go on. */
  | { type: "stop" };

/** The verdict in an app's response to a posted message. */
export function verdictIn({ status, headers, text: reason }: ResponseStart): PullVerdict {
  if (status >= 200 && status < 300) return { verdict: "accept", reason };
  const verdict = headers.get(HEADER.verdict);
  if (verdict === "reject") return { verdict, reason };
  const waitMs = retryAfterMs(headers.get("Retry-After"), Date.now());
  const retryAfterSeconds = waitMs && waitMs / SECOND;
  if (verdict === "defer") return { verdict, reason, retryAfterSeconds, running: headers.has(HEADER.running) };
  return { verdict: "error", reason, retryAfterSeconds };
}
