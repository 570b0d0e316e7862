import type { CheckedMail, CheckedRawMail } from "./message.js";

export interface SendResult {
  /** The Message-ID that recipients see, without angle brackets. Undefined if Cloudflare did not tell. */
  messageId: string | undefined;
  delivered: string[];
  /** Accepted, and on the way. */
  queued: string[];
  /**
   * Refused for good by the recipient's server. A later refusal goes to Cloudflare's return address, at `cf-bounce.`
   * and your domain, and becomes the event `message.bounced`.
   */
  bounced: string[];
  /** Left out for having bounced or complained before. */
  suppressed: string[];
}

/** One request to send a message. It fails with a `SendError`. */
export type SendRequest = (signal: AbortSignal) => Promise<SendResult>;

/** Runs a request under the sender's time-out, as often as is safe. */
export type Retry = (request: SendRequest) => Promise<SendResult>;

/** A way to Cloudflare: its API, or a Worker's binding. */
export interface Transport {
  send(mail: CheckedMail, retry: Retry): Promise<SendResult>;
  sendRaw(mail: CheckedRawMail, retry: Retry): Promise<SendResult>;
}
