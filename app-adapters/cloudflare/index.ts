import { smtpReason } from "../../core/protocol/wire.js";
import { type Inbox, internalsOf } from "../inbox/inbox.js";
import type { WorkerContext } from "../inbox/router.js";

/** As much of Cloudflare's `ForwardableEmailMessage` as is used. */
interface EmailMessage {
  readonly from: string;
  readonly to: string;
  readonly raw: unknown;
  setReject(reason: string): void;
}

/**
 * An `email` handler, for an app that is itself a Worker. A rejection bounces the mail. A deferral or an error throws,
 * so that the sender tries again.
 *
 * @example
 * export default { email: inbound(inbox) };
 */
export function inbound<Env>(
  inbox: Inbox<Env>,
): (message: EmailMessage, env: Env, ctx: WorkerContext) => Promise<void> {
  const { take } = internalsOf(inbox, "inbound");
  return async (message, env, ctx) => {
    // Cloudflare's type for a stream is not the DOM's, though the stream is.
    const raw = new Uint8Array(await new Response(message.raw as ReadableStream).arrayBuffer());
    const envelope = { from: message.from === "<>" ? "" : message.from, to: message.to };
    const { result, text } = await take({ raw, envelope }, { env, ctx });
    // Typed as returning nothing, but Wrangler's simulation loses a rejection that is not awaited.
    if (result === "rejected") await message.setReject(smtpReason(text));
    // The app's own words stay out of it, since a sender may be shown this.
    if (result === "deferred") throw new Error("The inbox asked for the message later.");
    if (result === "error") throw new Error("The mailbox failed.");
  };
}
