// Handing a message back to Email Routing, for a person's mailbox.

import { describeError } from "../../core/lib/errors.js";
import { SECOND, within } from "../../core/lib/time.js";
import type { Outcome } from "../delivery/attempt.js";
import type { Result } from "../delivery/delivery.js";

/** Older runtimes do not say whether a message can be forwarded. */
type Message = ForwardableEmailMessage & { canBeForwarded?: boolean };

/** Forwarding has been seen to take nine seconds. A sender that is kept waiting gives up, and sends the mail again. */
const COPY_PATIENCE_MS = 15 * SECOND;

/** With any other outcome the sender tries again or is told of a failure, or an earlier arrival was copied. */
const COPIED: Result["outcome"]["status"][] = ["delivered", "pending", "parked", "kept"];

export async function forward(message: Message, to: string): Promise<Outcome> {
  // No later attempt would differ.
  if (message.canBeForwarded === false) {
    return {
      status: "refused",
      reason: "This address forwards its mail, and this message cannot be forwarded. Check that it passes SPF or DKIM.",
    };
  }
  try {
    await message.forward(to);
  } catch (cause) {
    throw new Error(`Forwarding to ${to} failed: ${describeError(cause)}`, { cause });
  }
  return { status: "forwarded", reason: `Forwarded to ${to}.` };
}

/** Sends the copies of `copy_to`, and says which failed. It never throws: no sender retries after a forward. */
export async function sendCopies(
  message: Message,
  addresses: string[],
  { outcome }: Result,
): Promise<string | undefined> {
  if (!COPIED.includes(outcome.status)) return undefined;
  const copy = async (to: string): Promise<unknown> => {
    if (message.canBeForwarded === false) throw new Error("Cloudflare forwards only mail that passes SPF or DKIM.");
    return within(COPY_PATIENCE_MS, "Email Routing", message.forward(to));
  };
  const failures = await Promise.all(
    addresses.map((to) =>
      copy(to).then(
        () => [],
        (error) => `The copy to ${to} failed: ${describeError(error).replace(/\.$/, "")}.`,
      ),
    ),
  );
  return failures.flat().join(" ") || undefined;
}
