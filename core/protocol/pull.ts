// What a listener and the Worker say to each other. docs/reference/protocol.md specifies it.
import { HOUR, SECOND } from "../lib/time.js";
import type { Envelope } from "../mail/address.js";
import type { AppVerdict } from "./verdict.js";

export const PULL_PATH = "/pull";
export const HASH_HEADER = "X-Postern-SHA256";

/** The most messages that one listener holds at a time, or that one request leases. */
export const MOST_LEASES = 32;

/** How long a lease can be extended for. A mailbox that hangs would otherwise keep its message for ever. */
export const LONGEST_HOLD_MS = HOUR;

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

export type WorkerFrame = { type: "mail" } & Notice;

export type ListenerFrame =
  | ({ type: "verdict" } & LeaseName & AppVerdict)
  | ({ type: "extend" } & LeaseName)
  /** Asks for no more mail. The leases in hand go on. */
  | { type: "stop" };
