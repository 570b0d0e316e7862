import { PosternError } from "../lib/errors.js";
import { checkMail, checkRawMail, type OutgoingMail, type RawMail } from "./message.js";
import { type RetryOptions, retrying } from "./retry.js";
import { SendError } from "./send-error.js";
import { IDEMPOTENCY_KEY, type SendOptions, type SendResult, type Transport } from "./transport.js";

/** Both methods reject with a `SendError`. Some recipients can bounce without one: see the result. */
export interface Sender {
  send(mail: OutgoingMail, options?: SendOptions): Promise<SendResult>;
  /** Sends a message that is already MIME. */
  sendRaw(mail: RawMail, options?: SendOptions): Promise<SendResult>;
}

/** The transport is made for each message, so that missing credentials fail a sending and not an import. */
export const senderOver = (transport: () => Transport, options: RetryOptions): Sender => ({
  send: async (mail, given) => transport().send(checked(checkMail, mail), retrying(options), checkOptions(given)),
  sendRaw: async (mail, given) =>
    transport().sendRaw(checked(checkRawMail, mail), retrying(options), checkOptions(given)),
});

export function checkOptions(given: SendOptions | undefined): SendOptions {
  // `messages.map(sender.send)` passes an index.
  const { idempotencyKey, ...others } = typeof given === "object" ? { ...given } : ({} as SendOptions);
  const [unknown] = Object.keys(others);
  if (unknown)
    throw new SendError("validation", `\`${unknown}\` is not an option.`, {
      hint: "The only one is `idempotencyKey`.",
    });
  if (idempotencyKey === undefined || (typeof idempotencyKey === "string" && IDEMPOTENCY_KEY.test(idempotencyKey)))
    return { idempotencyKey };
  throw new SendError("validation", "`idempotencyKey` must be 1 to 255 characters of ASCII, with no space.");
}

export function checked<Given, Checked>(check: (mail: Given) => Checked, mail: Given): Checked {
  try {
    return check(mail);
  } catch (error) {
    throw error instanceof PosternError ? new SendError("validation", error.message, { hint: error.hint }) : error;
  }
}
