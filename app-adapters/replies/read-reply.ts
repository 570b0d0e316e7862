import type { Secrets } from "../../core/lib/secrets.js";
import { type Address, canonicalAddress } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";
import { type AddressInput, parseAddress } from "../../core/send/addresses.js";
import { parseAddressToken } from "./address-token.js";
import { isReplyAddress, type ReplyAddress } from "./reply-address.js";
import { looksSigned, parseSignedId } from "./signed-id.js";
import { checkToken, isOlderThan, type Token } from "./token.js";

export interface ValidReply<Payload> {
  status: "valid";
  payload: Payload;
  /** Present when `participants` or `findThread` let the mail in, and not a token alone. */
  via?: "participants" | "thread";
}

/** `"none"`: the mail has no token. `"invalid"`: its tokens are forged or damaged, or one is someone else's. */
export type Reply<Payload> = ValidReply<Payload> | { status: "expired" | "invalid" | "none"; payload?: undefined };

/** As `Reply`, except that a sound token that is someone else's is `"stranger"`, or `"expired"` once it is too old. */
export type Inspection<Payload> = Reply<Payload> | { status: "stranger"; payload: Payload };

export interface ReplySettings extends ReplyAddress {
  secret: Secrets;
  maxAgeSeconds: number;
}

/** The app's own look-ups, if it has any. */
export interface Reader<Payload> extends ReplySettings {
  participants: ((payload: Payload) => Promise<Iterable<AddressInput> | undefined>) | undefined;
  findThread: ((messageIds: string[]) => Promise<Payload | undefined | null>) | undefined;
}

/** Each costs a few HMACs. A real thread gains one for each of our messages, and its newest comes first. */
const MOST_IDS_CHECKED = 1000;
/** They go into one query of the app's. */
const MOST_IDS_LOOKED_UP = 100;

/** Where a token may be, in the order of trust. */
interface Carriers {
  addresses: (Address | undefined)[];
  ids: string[];
}

const threadOf = ({ inReplyTo, references }: Pick<Mail, "references"> & { inReplyTo?: string | undefined }): string[] =>
  references.concat(inReplyTo ?? []).reverse();

type Finding<Payload> = Reply<Payload> | { status: "stranger"; payload: Payload; token: Token };

export async function readReply<Payload>(mail: Mail, reader: Reader<Payload>): Promise<Reply<Payload>> {
  const found = await find(mail, reader);
  return found.status === "stranger" ? { status: "invalid" } : found;
}

export async function inspectReply<Payload>(mail: Mail, reader: Reader<Payload>): Promise<Inspection<Payload>> {
  const found = await find(mail, reader);
  if (found.status !== "stranger") return found;
  return expired(found, reader) ?? { status: "stranger", payload: found.payload };
}

/** A report comes from a server, and may name an alias of the person, so whom the token is bound to plays no part. */
export async function readBounce<Payload>(mail: Mail, reader: Reader<Payload>): Promise<Reply<Payload>> {
  if (mail.kind !== "bounce") return { status: "none" };
  const { replyTo = [], references = [], messageId } = mail.bounce?.original ?? {};
  const ids = [...threadOf({ references, inReplyTo: messageId }), ...threadOf(mail)];
  const found = await search<Payload>({ addresses: [replyTo[0], mail.recipient], ids }, "", reader);
  if (found.status === "none") return lookUp(ids, reader);
  if (found.status !== "stranger") return found;
  return expired(found, reader) ?? { status: "valid", payload: found.payload };
}

async function find<Payload>(mail: Mail, reader: Reader<Payload>): Promise<Finding<Payload>> {
  const [from, ids] = [canonicalAddress(mail.from.address), threadOf(mail)];
  const found = await search<Payload>({ addresses: [mail.recipient], ids }, from, reader);
  if (found.status === "stranger") return (await isShared(found, from, reader)) ? admit(found, reader) : found;
  if (found.status !== "none") return found;

  const thread = await lookUp(ids, reader);
  if (thread.status !== "valid" || !reader.participants) return thread;
  return (await peopleOn(thread.payload, reader)).includes(from) ? thread : found;
}

async function search<Payload>(carriers: Carriers, from: string, settings: ReplySettings): Promise<Finding<Payload>> {
  let status: "expired" | "invalid" | "none" = "none";
  for (const token of tokensIn(carriers, settings)) {
    const check = token && (await checkToken(token, settings.secret, from));
    // What comes back was signed here, so it has the type that went in.
    const payload = token?.payload as Payload;
    // An older, unbound token further on must not let in the person that this one keeps out.
    if (token && check === "stranger") return { status: "stranger", payload, token };
    if (token && check === "genuine") {
      if (!isOlderThan(settings.maxAgeSeconds, token)) return { status: "valid", payload };
      status = "expired";
    } else if (status === "none") status = "invalid";
  }
  return { status };
}

/** Undefined stands for a token too damaged to take apart. */
function* tokensIn({ addresses, ids }: Carriers, ours: ReplyAddress): Generator<Token | undefined> {
  for (const address of addresses) {
    if (address?.tag && isReplyAddress(address, ours)) yield parseAddressToken(ours.prefix, address.tag);
  }
  const signed = new Set(ids.filter((id) => looksSigned(id, ours.domain)));
  for (const id of [...signed].slice(0, MOST_IDS_CHECKED)) yield parseSignedId(id);
}

interface Held<Payload> {
  payload: Payload;
  token: Token;
}

/** Whether the sender and the token's owner are both on the record. The owner's whole MAC is checked, not just the seal. */
async function isShared<Payload>(
  { payload, token }: Held<Payload>,
  from: string,
  reader: Reader<Payload>,
): Promise<boolean> {
  const people = await peopleOn(payload, reader);
  if (!people.includes(from)) return false;
  for (const person of people) if ((await checkToken(token, reader.secret, person)) === "genuine") return true;
  return false;
}

const expired = ({ token }: Held<unknown>, { maxAgeSeconds }: ReplySettings): { status: "expired" } | undefined =>
  isOlderThan(maxAgeSeconds, token) ? { status: "expired" } : undefined;

const admit = <Payload>(held: Held<Payload>, settings: ReplySettings): Reply<Payload> =>
  expired(held, settings) ?? { status: "valid", payload: held.payload, via: "participants" };

async function peopleOn<Payload>(payload: Payload, { participants }: Reader<Payload>): Promise<string[]> {
  const people = [...((await participants?.(payload)) ?? [])].flatMap((person) => parseAddress(person) ?? []);
  return people.map(({ address }) => canonicalAddress(address));
}

async function lookUp<Payload>(ids: string[], { findThread }: Reader<Payload>): Promise<Reply<Payload>> {
  const newest = [...new Set(ids)];
  // The oldest stays, since it names the thread.
  newest.splice(MOST_IDS_LOOKED_UP - 1, newest.length - MOST_IDS_LOOKED_UP);
  const payload = newest.length > 0 ? await findThread?.(newest) : undefined;
  return payload === undefined || payload === null ? { status: "none" } : { status: "valid", payload, via: "thread" };
}
