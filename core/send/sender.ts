import { PosternError } from "../lib/errors.js";
import { checkMail, checkRawMail, type OutgoingMail, type RawMail } from "./message.js";
import { type RetryOptions, retrying } from "./retry.js";
import { SendError } from "./send-error.js";
import type { SendResult, Transport } from "./transport.js";

/** Both methods reject with a `SendError`. Some recipients can bounce without one: see the result. */
export interface Sender {
  send(mail: OutgoingMail): Promise<SendResult>;
  /** Sends a message that is already MIME. */
  sendRaw(mail: RawMail): Promise<SendResult>;
}

/** The transport is made for each message, so that missing credentials fail a sending and not an import. */
export const senderOver = (transport: () => Transport, options: RetryOptions): Sender => ({
  send: async (mail) => transport().send(checked(checkMail, mail), retrying(options)),
  sendRaw: async (mail) => transport().sendRaw(checked(checkRawMail, mail), retrying(options)),
});

function checked<Given, Checked>(check: (mail: Given) => Checked, mail: Given): Checked {
  try {
    return check(mail);
  } catch (error) {
    throw error instanceof PosternError ? new SendError("validation", error.message, { hint: error.hint }) : error;
  }
}
