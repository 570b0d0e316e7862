// What lists and forwarding servers note about the mail that they pass on: who wrote it, and whom it was for.
import { type Address, canonicalAddress, isUnattended, toAddress } from "./address.js";
import { findHeader, type HeaderField } from "./headers/block.js";
import { type HeaderLookup, lookUpIn } from "./headers/decoded.js";
import { readAddresses, readText } from "./headers/values.js";

/** The end of "Ada via Support" or "Ada (via the users' list)", the name under which a list sends Ada's mail. */
const VIA = / \(?(?:via|über|vía|tramite|przez|через) .*$/i;
const LIST_HEADERS = ["list-id", "list-post", "mailing-list", "x-beenthere"];
const LONGEST_NAME = 400;
/** Where the servers that forward mail note whom they took it for. */
const FORWARDING_HEADERS = ["delivered-to", "x-original-to", "x-forwarded-to", "envelope-to", "x-envelope-to"];
const RECEIVED_FOR = /\sfor\s+<?([^\s<>;@]{1,64}@[^\s<>;]{1,255})/i;

/** Far more than the author and the subject of a post take. */
const LONGEST_COMPARED = 4096;

interface People {
  from: Address;
  replyTo: Address[];
  cc: Address[];
}

/** Who wrote. A list or a group puts its own address in `From`, to pass DMARC, and notes the author elsewhere. */
export function authorOf({ from, replyTo, cc }: People, lookUp: HeaderLookup): Address {
  const addresses = (name: string): Address[] => lookUp(name).flatMap(readAddresses);
  const isOther = ({ address, domain }: Address): boolean =>
    domain !== "" && canonicalAddress(address) !== canonicalAddress(from.address);
  const original = [...addresses("x-original-from"), ...addresses("original-from")].find(isOther);
  if (original) return original;

  const list = LIST_HEADERS.flatMap(lookUp).join(" ").toLowerCase();
  if (!list && lookUp("x-original-sender").length === 0) return from;
  const listAddresses = new Set(list.split(/[\s<>:;,?]+/));
  const written = from.name.slice(0, LONGEST_NAME);
  if (!VIA.test(written) && !listAddresses.has(from.address.toLowerCase())) return from;

  const name = written.replace(VIA, "").replace(/^'(.*)'$/, "$1");
  const isPerson = (one: Address): boolean => isOther(one) && !listAddresses.has(one.address.toLowerCase());
  // Mailman moves the author to Reply-To, or to Cc on a list that takes the replies itself.
  const named = [...replyTo, ...cc].find((one) => one.name === name && name !== "" && isPerson(one));
  const noted = [...addresses("x-original-sender"), ...addresses("x-mailfrom")].find(
    (one) => isPerson(one) && !isUnattended(one.address),
  );
  const author = named ?? noted ?? inLocalPart(from) ?? replyTo.find(isPerson);
  return author ? toAddress(author.address, author.name || (VIA.test(written) ? name : "")) : from;
}

/**
 * Whether a list has only wrapped the inner message: it names the same author, under the same subject. A person who
 * forwards a message to a list is someone else, or puts a prefix before the subject.
 */
export function wrapsPost(outer: readonly HeaderField[], inner: readonly HeaderField[]): boolean {
  if (!LIST_HEADERS.some((name) => findHeader(outer, name))) return false;
  const [wrapper, post] = [glanceAt(outer), glanceAt(inner)];
  const { address, name } = post.author;
  const isSameAuthor =
    canonicalAddress(wrapper.author.address) === canonicalAddress(address) ||
    (VIA.test(wrapper.name) && wrapper.name.replace(VIA, "") === name);
  return address !== "" && isSameAuthor && wrapper.topic === post.topic;
}

function glanceAt(fields: readonly HeaderField[]): { author: Address; name: string; topic: string } {
  const lookUp: HeaderLookup = (name) => [(lookUpIn(fields)(name)[0] ?? "").slice(0, LONGEST_COMPARED)].filter(Boolean);
  const [[from = toAddress("")] = [], replyTo = [], cc = []] = ["from", "reply-to", "cc"].map((name) =>
    lookUp(name).flatMap(readAddresses),
  );
  // A list adds its tag, and tidies the prefixes of a reply.
  const topic = readText(lookUp("subject")[0] ?? "").replace(/\[[^[\]]*\]|\b(?:re|aw|sv|vs) ?:|\s/gi, "");
  return { author: authorOf({ from, replyTo, cc }, lookUp), name: from.name.slice(0, LONGEST_NAME), topic };
}

/** Groups.io and others write ada@example.org as ada=example.org@groups.example. */
function inLocalPart({ address }: Address): Address | undefined {
  const [, local, domain] = /^([^=@]+)=([\w-]+(?:\.[\w-]+)+)@/.exec(address) ?? [];
  return local && domain ? toAddress(`${local}@${domain}`) : undefined;
}

/** Everyone that the headers say the message was for, each once: `To`, then the servers' notes, then `Cc`. */
export function claimedRecipients(to: readonly Address[], cc: readonly Address[], lookUp: HeaderLookup): Address[] {
  const hops = lookUp("received").flatMap((value) => RECEIVED_FOR.exec(value)?.[1] ?? []);
  // Each server on the way notes the same address again.
  const noted = [...new Set([...FORWARDING_HEADERS.flatMap(lookUp), ...hops])].flatMap(readAddresses);

  const recipients = new Map<string, Address>();
  for (const recipient of [...to, ...noted, ...cc]) {
    const key = canonicalAddress(recipient.address);
    if (recipient.domain && !recipients.has(key)) recipients.set(key, recipient);
  }
  return [...recipients.values()];
}
