// How SMTP says what became of a message. Pure.
import { smtpReason } from "../../core/protocol/wire.js";
import type { Receipt } from "../../core/simulation/email-routing.js";

export interface SmtpReply {
  code: 250 | 421 | 552 | 555;
  text: string;
}

/** The codes that Email Routing answers with. */
const ENHANCED_CODES = { 250: "2.0.0", 421: "4.3.0", 555: "5.7.1" };
/** An SMTP reply is at most 512 bytes. */
const LONGEST_REPLY = 500;

export function codeOf({ outcome }: Pick<Receipt, "outcome">): keyof typeof ENHANCED_CODES {
  if (outcome === "deferred") return 421;
  return outcome === "bounced" || outcome === "refused" ? 555 : 250;
}

/** SMTP has one reply for all recipients. A deferral wins, as only a retry can help that recipient; then a bounce. */
export function smtpReply(receipts: readonly Receipt[]): SmtpReply {
  const codes = receipts.map(codeOf);
  const code = ([421, 555] as const).find((failure) => codes.includes(failure)) ?? 250;
  const [only] = receipts;
  const text =
    only && receipts.length === 1 ? forOne(only) : forSeveral(receipts.filter((receipt) => codeOf(receipt) === code));
  return { code, text: `${ENHANCED_CODES[code]} ${text}`.slice(0, LONGEST_REPLY) };
}

const forOne = ({ outcome, id, reason }: Receipt): string =>
  `${reason ? `${smtpReason(reason)} ` : ""}(${outcome}${id ? `, id ${id}` : ""})`;

/** The recipients come first, so that none is lost if the reply is cut. */
function forSeveral(receipts: readonly Receipt[]): string {
  const reasons = new Set(receipts.flatMap(({ reason }) => (reason ? smtpReason(reason) : [])));
  const names = receipts.map(({ recipient, outcome }) => `<${recipient}> ${outcome}`);
  return [`${names.join(", ")}.`, ...reasons].join(" ");
}

/** Reads the reply to a message for one recipient. A reply that is not ours counts by its code. */
export function readReply(recipient: string, reply: string): Receipt {
  const [, reason, outcome, id] = /^\d{3} [\d.]+ (?:(.*) )?\((\w+)(?:, id (\w+))?\)$/.exec(reply) ?? [];
  if (outcome) return { recipient, outcome: outcome as Receipt["outcome"], id, reason };
  if (reply.startsWith("2")) return { recipient, outcome: "delivered" };
  return { recipient, outcome: reply.startsWith("5") ? "refused" : "deferred", reason: reply };
}
