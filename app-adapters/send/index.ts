import type { ApiAccess } from "../../core/send/api-access.js";
import { apiTransport } from "../../core/send/api-transport.js";
import { type BindingAccess, bindingTransport } from "../../core/send/binding-transport.js";
import type { RetryOptions } from "../../core/send/retry.js";
import { type Sender, senderOver } from "../../core/send/sender.js";

export type { AddressInput } from "../../core/send/addresses.js";
export type { OutgoingAttachment, OutgoingMail, RawMail } from "../../core/send/message.js";
export type { RetryOptions, SendEvent } from "../../core/send/retry.js";
export { SendError } from "../../core/send/send-error.js";
export type { SendOptions, SendResult } from "../../core/send/transport.js";
export type { Sender };

export type SenderOptions = (ApiAccess | BindingAccess) & RetryOptions;

/**
 * Creates a sender on Cloudflare Email Sending, with an API token or, in a Worker, with a `send_email` binding.
 *
 * @example
 * const sender = createSender({
 *   accountId: process.env.CLOUDFLARE_ACCOUNT_ID,
 *   apiToken: process.env.CLOUDFLARE_API_TOKEN,
 *   baseUrl: process.env.POSTERN_SEND_URL,
 * });
 * await sender.send({ from: "app@example.com", to: "ada@example.org", subject: "Welcome", text: "Hello." });
 */
export function createSender(options: SenderOptions): Sender {
  return senderOver(() => ("binding" in options ? bindingTransport(options) : apiTransport(options)), options);
}
