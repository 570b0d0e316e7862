// What the ledger is told of a message when it comes. The Worker reads it, so that the ledger parses nothing.
import type { Target } from "../../core/config/targets.js";
import { sha256Hex } from "../../core/lib/crypto.js";
import { truncate } from "../../core/lib/text.js";
import { canonicalAddress, toAddress } from "../../core/mail/address.js";
import { headerFields } from "../../core/mail/headers/block.js";
import { headerCharset, summarize } from "../../core/mail/summary.js";
import type { Delivery } from "../delivery/delivery.js";
import type { Env } from "../env.js";
import { settingsOf } from "../settings.js";
import { needsOwner } from "./ledger/addresses/rules.js";
import type { Newcomer } from "./ledger/arrivals.js";
import { peopleIn } from "./people.js";

/** Keeps a record small whatever the headers hold. The bytes have the full text. */
const LONGEST_FIELD = 500;

export const senderLimits = ({ policies }: Target): number[] =>
  policies.flatMap((policy) => policy.max_per_sender_per_hour ?? []);

export async function arrivalOf(
  { id, envelope, message, verification }: Delivery,
  target: Target,
  env: Env,
): Promise<Newcomer> {
  const fields = [...headerFields(message.bytes)];
  const charset = headerCharset(message.bytes, fields);
  const { from, subject, messageId } = summarize(fields, charset);
  return {
    id: await id(),
    sender: envelope.from,
    recipient: envelope.to,
    author: truncate(from, LONGEST_FIELD),
    ...peopleIn(fields, charset),
    subject: truncate(subject, LONGEST_FIELD),
    message_id: messageId ? truncate(messageId, 2 * LONGEST_FIELD) : null,
    size: message.size,
    target: target.name,
    needsOwner: needsOwner(envelope.to, target, settingsOf(env)),
    counted_as: senderLimits(target).length > 0 ? await senderHash(from, { envelope, verification }, target) : null,
    verification: verification ? JSON.stringify(verification) : null,
  };
}

/**
 * The author is counted, since bulk mail has a new envelope sender each time and automatic answers have none. Proven
 * mail is counted apart, so that a forger cannot use up the real sender's allowance.
 */
function senderHash(
  author: string,
  { envelope, verification }: Pick<Delivery, "envelope" | "verification">,
  target: Target,
): Promise<string> {
  const { local, domain } = toAddress(canonicalAddress(author || envelope.from));
  return sha256Hex(JSON.stringify([target.name, local, domain, Boolean(verification?.proof)]));
}
