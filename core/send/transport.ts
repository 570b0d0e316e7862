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
  /** The id of its record. This and `status` come only from a Worker with `sending = true`. */
  id?: string;
  /** With `held`, it has not gone: it waits for a person's approval. With `unknown`, some recipients may not have it. */
  status?: "sent" | "held" | "unknown";
  /** Why it is held, or why it did not go to everyone. */
  reason?: string;
}

export const IDEMPOTENCY_KEY = /^[!-~]{1,255}$/;

export interface SendOptions {
  /** A Worker with `sending = true` sends one message for each key, and gives the first result again for 24 hours. */
  idempotencyKey?: string | undefined;
}

/** One request to send a message. It fails with a `SendError`. */
export type SendRequest = (signal: AbortSignal) => Promise<SendResult>;

/** Runs a request under the sender's time-out, as often as is safe. */
export type Retry = (request: SendRequest, isRepeatSafe?: boolean) => Promise<SendResult>;

/** A way to Cloudflare: its API, or a Worker's binding. */
export interface Transport {
  send(mail: CheckedMail, retry: Retry, options?: SendOptions): Promise<SendResult>;
  sendRaw(mail: CheckedRawMail, retry: Retry, options?: SendOptions): Promise<SendResult>;
}
