// How local mode asks the Worker in workerd to take a message, as Email Routing would.
import type { LogEntry } from "../admin/log-entry.js";
import type { DeliveryEvent, SentRecord } from "../admin/sent.js";
import { MiB } from "../lib/bytes.js";
import type { Envelope } from "../mail/address.js";
import type { Keep } from "./outbox.js";

/** Email Routing's limit. */
export const MAX_MESSAGE_BYTES = 25 * MiB;

export const SIMULATION_PATH = "/simulate";

/** Sent as the query string, with the message as the body. */
export interface SimulatedMessage {
  from: string;
  to: string;
  /** What `rawSize` claims. The default is the truth. */
  rawSize?: number;
  /** The default is true. */
  canBeForwarded?: boolean;
  /** Makes `forward()` throw this, as Cloudflare does for a destination that is not verified. */
  forwardError?: string;
}

/** What Email Routing would tell the sender. */
export type SmtpResult =
  | { kind: "accepted"; forwardedTo?: string }
  | { kind: "bounced"; reason: string }
  | { kind: "deferred"; reason: string };

export interface Simulation {
  outcome: SmtpResult;
  /** The Worker's own account, which says more than SMTP does. */
  entry: LogEntry | undefined;
}

/** What became of an injected message, for one recipient. */
export interface Receipt {
  recipient: string;
  outcome: LogEntry["outcome"];
  /** The delivery id, if the Worker got as far as working it out. */
  id?: string | undefined;
  /** For a bounce, what the sender reads. */
  reason?: string | undefined;
}

export type Fate = Pick<DeliveryEvent, "recipient" | "status" | "reason"> & { at?: string };

/** What local mode offers the console: the ways in. */
export interface LocalIntake {
  smtpPort: number;
  /** Where the outbox takes SMTP, if it does. */
  outboxPort: number | undefined;
  keep: Keep;
  /** Makes a delivery event for each of these recipients. Undefined unless the Worker reads events. */
  report: ((message: SentRecord, fates: Fate[]) => Promise<void>) | undefined;
  /** Takes a message for one recipient, by the same path as SMTP. */
  receive(envelope: Envelope, raw: Uint8Array, helo?: string): Promise<Receipt>;
}
