// What a delivery event does to a message's list of recipients. Pure, and the same in whatever order events come.
import type { RecipientRecord } from "../../../../core/admin/sent.js";
import { canonicalAddress } from "../../../../core/mail/address.js";

const RANKS = { queued: 0, deferred: 1, delivered: 2, bounced: 2, failed: 2, rejected: 2, complained: 3 };
/** Twice what a message can be sent to. */
const LONGEST_LIST = 100;

/** Of two final words the later stands, as when a server takes a message and then bounces it. */
const standingOf = ({ status, at = "" }: RecipientRecord): string =>
  `${RANKS[status]} ${at} ${status === "delivered" ? "" : status}`;

export function withEvent(recipients: RecipientRecord[], event: RecipientRecord): RecipientRecord[] {
  const isTheirs = ({ address }: RecipientRecord): boolean =>
    canonicalAddress(address) === canonicalAddress(event.address);
  if (!recipients.some(isTheirs)) return [...recipients, event].slice(0, LONGEST_LIST);
  const { status, reason, at } = event;
  return recipients.map((known) =>
    isTheirs(known) && standingOf(event) > standingOf(known) ? { ...known, status, reason, at } : known,
  );
}
