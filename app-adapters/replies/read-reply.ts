import type { Secrets } from "../../core/lib/secrets.js";
import { canonicalAddress } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";
import { parseAddressToken } from "./address-token.js";
import { isReplyAddress, type ReplyAddress } from "./reply-address.js";
import { looksSigned, parseSignedId } from "./signed-id.js";
import { checkToken, isOlderThan, type Token } from "./token.js";

/** `"none"`: the mail has no token. `"invalid"`: its tokens are forged or damaged, or one is someone else's. */
export type Reply<Payload> =
  { status: "valid"; payload: Payload } | { status: "expired" | "invalid" | "none"; payload?: undefined };

export interface ReplySettings extends ReplyAddress {
  secret: Secrets;
  maxAgeSeconds: number;
}

/** Each costs a few HMACs. A real thread gains one for each of our messages, and its newest comes first. */
const MOST_IDS_CHECKED = 1000;

export async function readReply(mail: Mail, settings: ReplySettings): Promise<Reply<unknown>> {
  const from = canonicalAddress(mail.from.address);
  let status: "expired" | "invalid" | "none" = "none";
  for (const token of tokensIn(mail, settings)) {
    const check = token && (await checkToken(token, settings.secret, from));
    // An older, unbound token further on must not let in the person that this one keeps out.
    if (check === "stranger") return { status: "invalid" };
    if (token && check === "genuine") {
      if (!isOlderThan(settings.maxAgeSeconds, token)) return { status: "valid", payload: token.payload };
      status = "expired";
    } else if (status === "none") status = "invalid";
  }
  return { status };
}

/** In the order of trust. Undefined stands for a token too damaged to take apart. */
function* tokensIn({ recipient, inReplyTo, references }: Mail, ours: ReplyAddress): Generator<Token | undefined> {
  if (recipient?.tag && isReplyAddress(recipient, ours)) yield parseAddressToken(ours.prefix, recipient.tag);
  const ids = new Set([inReplyTo ?? "", ...references.toReversed()].filter((id) => looksSigned(id, ours.domain)));
  for (const id of [...ids].slice(0, MOST_IDS_CHECKED)) yield parseSignedId(id);
}
