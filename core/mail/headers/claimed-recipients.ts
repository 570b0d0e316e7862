import { type Address, canonicalAddress } from "../address.js";
import type { HeaderLookup } from "./decoded.js";
import { readAddresses } from "./values.js";

/** Where the servers that forward mail note whom they took it for. */
const FORWARDING_HEADERS = ["delivered-to", "x-original-to", "x-forwarded-to", "envelope-to", "x-envelope-to"];
const RECEIVED_FOR = /\sfor\s+<?([^\s<>;@]{1,64}@[^\s<>;]{1,255})/i;

/** Everyone that the headers say the message was for, each once: `To`, then the servers' notes, then `Cc`. */
export function claimedRecipients(to: readonly Address[], cc: readonly Address[], lookUp: HeaderLookup): Address[] {
  const hops = lookUp("received").flatMap((value) => RECEIVED_FOR.exec(value)?.[1] ?? []);
  const noted = [...FORWARDING_HEADERS.flatMap(lookUp), ...hops].flatMap(readAddresses);

  const recipients = new Map<string, Address>();
  for (const recipient of [...to, ...noted, ...cc]) {
    const key = canonicalAddress(recipient.address);
    if (recipient.domain && !recipients.has(key)) recipients.set(key, recipient);
  }
  return [...recipients.values()];
}
