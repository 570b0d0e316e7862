import { type ErrorCode, type ErrorDetails, PosternError } from "../lib/errors.js";

type SendErrorCode = Extract<
  ErrorCode,
  "configuration" | "authentication" | "validation" | "rate_limit" | "server" | "network"
>;

interface SendErrorDetails extends ErrorDetails {
  maybeSent?: boolean;
  cloudflareCode?: number | string | undefined;
  retryAfterSeconds?: number | undefined;
  mayPass?: boolean | undefined;
  id?: string | undefined;
}

const MAYBE_SENT = "The mail may have gone all the same, so sending it again could deliver it twice.";

/** Why a message was not sent, or is not known to have been. */
export class SendError extends PosternError {
  declare readonly code: SendErrorCode;
  /** False when it is certain that nobody got the message. */
  readonly maybeSent: boolean;
  /** A number from the API, or an `E_…` name from the binding. */
  readonly cloudflareCode: number | string | undefined;
  readonly retryAfterSeconds: number | undefined;
  /** Whether the same request may go better in a while, if a Worker with `sending = true` has said. */
  readonly mayPass?: boolean | undefined;
  /** The id of the message's record, if such a Worker made one. */
  readonly id?: string | undefined;

  constructor(code: SendErrorCode, message: string, details: SendErrorDetails = {}) {
    super(code, message, details);
    this.maybeSent = details.maybeSent ?? false;
    this.cloudflareCode = details.cloudflareCode;
    this.retryAfterSeconds = details.retryAfterSeconds;
    this.mayPass = details.mayPass;
    this.id = details.id;
  }
}

/** A failure that came after the message was handed over. */
export const outcomeUnknown = (code: "server" | "network", message: string, details?: SendErrorDetails): SendError =>
  new SendError(code, `${message} ${MAYBE_SENT}`, {
    ...details,
    maybeSent: true,
    hint: "Look for it in the Email Sending log in Cloudflare's dashboard before you send it again.",
  });

export const noIdempotency = (): SendError =>
  new SendError("configuration", "Cloudflare has no idempotency key, so `idempotencyKey` would protect nothing.", {
    hint: "Send through a Worker with sending = true, or leave the key out.",
  });

/** The API and the binding have different codes for the same troubles. */
export const HINTS = {
  domain: "Add the exact domain of `from` under Email Sending in Cloudflare's dashboard.",
  size: "A message may have 5 MiB, attachments included. Send a link to a large file.",
  suspended: "Cloudflare has suspended sending for this account. Ask its support why.",
  rate: "Send more slowly, or ask Cloudflare for a higher daily limit.",
  message: "Check the addresses and headers: Cloudflare takes X-* headers and a short list of others.",
} as const;
