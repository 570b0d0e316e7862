import type { App } from "../../../core/config/targets.js";
import { basicAuth } from "../../../core/lib/http.js";
import { oneLine } from "../../../core/lib/text.js";
import type { Delivery } from "../delivery.js";

export interface Post {
  headers: Record<string, string>;
  /** Read once to measure it and again to send it, a part at a time, so that a format never has to join them. */
  body: Iterable<Uint8Array>;
  /** A 2xx counts only with the verdict `accept`: any other app would not have understood the request. */
  needsVerdict?: boolean;
}

/** How one kind of app wants its mail. */
export interface Format {
  /** The memory to set aside before the message is read, as a multiple of the message's size. */
  memoryFactor: number;
  /** The status by which the vendor's receivers ask for no more retries. */
  stopStatus?: number;
  /**
   * Builds one attempt's request. `secret` is the value of `secret_env`, or else the ingress secret.
   * Throws `too_large`, with a reason for the sender, if the message would not fit in a Worker's memory.
   */
  post(delivery: Delivery, app: App, secret: string): Promise<Post>;
}

/** A header that names the recipient, for apps that have no other way to learn of a Bcc. */
export const recipientHeader = (name: string, { envelope }: Delivery): string => `${name}: ${oneLine(envelope.to)}\r\n`;

/** Rails ignores bytes that it has seen before, so a replay has to differ from the first delivery. */
export const replayHeader = ({ replayNonce }: Delivery): string =>
  replayNonce ? `X-Postern-Replay: ${replayNonce}\r\n` : "";

/** The same on every attempt, and new for each replay of delivered mail. */
export const eventId = async ({ id, replayNonce }: Delivery): Promise<string> =>
  replayNonce ? `${await id()}_${replayNonce}` : id();

/** The secret is the password, or, as in Anymail's `WEBHOOK_SECRET`, `user:password`. */
export const loginOf = ({ username }: App, secret: string): string =>
  basicAuth(username === undefined && secret.includes(":") ? secret : `${username ?? "postern"}:${secret}`);
