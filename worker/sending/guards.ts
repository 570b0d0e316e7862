// Whom a message may claim to be from. Pure. Whom it may go to is the ledger's to say, in sent/limits.ts.

import { sendingDomains } from "../../core/config/targets.js";
import { canonicalAddress, canonicalDomain, isAddress, toAddress } from "../../core/mail/address.js";
import { readIds, readText } from "../../core/mail/headers/values.js";
import { summaryOf } from "../../core/mail/summary.js";
import { ApiRefusal } from "../../core/send/api-answer.js";
import type { Outgoing } from "../../core/send/api-request.js";
import type { Settings } from "../settings.js";
import { isUnder } from "../store/ledger/addresses/rules.js";

/** These hold ids, which look like addresses. */
const ID_HEADERS = /^(?:in-reply-to|references)$/i;
/** Whatever a reader could take for an address, also with a full-width or a small at sign. */
const LIKE_AN_ADDRESS = /[^\s<>,;:"()]*[@\uff20\ufe6b][^\s<>,;:"()]*/g;

/** For the app's own tokens. A raw message has authors besides its envelope sender. */
export function checkDomains({ from, raw }: Outgoing, settings: Settings): void {
  const domains = sendingDomains(settings.named);
  const foreign = [from, ...summaryOf(raw).authors].find(
    (address) => !domains.includes(canonicalDomain(toAddress(address).domain)),
  );
  if (foreign === undefined) return;
  const known = domains.length > 0 ? `only from ${domains.join(", ")}` : "from no domain yet";
  throw new ApiRefusal(
    "sendingOff",
    `This Worker sends ${known}. To send from ${foreign}, set send_from in postern.toml to an address on its domain, and deploy`,
  );
}

/** A managed address writes only as itself, or as itself with a further +tag. */
export function checkSender({ mail }: Outgoing, own: string): void {
  if (!mail) throw new ApiRefusal("forbidden", "A managed address cannot send raw mail");
  // The limits go by the first that it answers, and a recipient's program may go by another.
  if (Object.entries(mail.headers).some(([name, ids]) => /^in-reply-to$/i.test(name) && readIds(ids).length > 1))
    throw new ApiRefusal("forbidden", "A managed address can answer only one message at a time");
  const people = [mail.from, mail.replyTo ?? []].flat();
  const headers = Object.entries(mail.headers).filter(([name]) => !ID_HEADERS.test(name));
  // Any header may be one that some program reads as naming a sender, so none may name anyone else.
  const texts = [...people.map(({ name }) => name), ...headers.map(([, value]) => value)];
  const named = [
    ...people.map(({ address }) => address),
    ...texts.flatMap((text) => readText(text).match(LIKE_AN_ADDRESS) ?? []),
  ];
  const other = named.find(
    (address) => !isAddress(address) || /["%!]/.test(address) || !isUnder(canonicalAddress(address), own),
  );
  if (other !== undefined)
    throw new ApiRefusal(
      "forbidden",
      `This token can write only as ${own}, but the message names ${other} as a sender`,
    );
}
