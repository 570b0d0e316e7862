// What DKIM-Signature, ARC-Message-Signature and ARC-Seal have in common.
import { KiB } from "../lib/bytes.js";
import { fromBase64 } from "../lib/encoding.js";
import type { HeaderField } from "../mail/headers/block.js";
import { fromHeaderBytes } from "../mail/headers/values.js";
import type { Form } from "./canonical.js";
import type { LookUp } from "./dns.js";
import { Failure } from "./failure.js";
import { ALGORITHMS, inputFor, readKey } from "./keys.js";
import type { SignedMessage } from "./message.js";
import { dnsName, itemsOf, readTags, type Tags } from "./tags.js";

/** What every check of one message shares. */
export interface Checking {
  message: SignedMessage;
  lookUp: LookUp;
  arrivedAt: Date;
}

export interface Signature {
  field: HeaderField;
  tags: Tags;
  /** These two are empty when they are malformed. */
  domain: string;
  selector: string;
  /** The names of the headers that it covers. */
  names: string[];
  /** Whether it speaks for a domain below its own, which a key can forbid. */
  isForSubdomain?: boolean;
}

// A signature is held while DNS is awaited, as are those of other messages. Real ones have up to 3 KiB and 70 names.
const LONGEST_SIGNATURE = 16 * KiB;
const MAX_NAMES = 200;
/** Each signature and each seal takes its own copy of the headers that it covers. */
const MAX_COVERED_BYTES = 256 * KiB;

/** One that is beyond a limit has no tags, like one that is malformed. */
export function readSignature(field: HeaderField): Signature {
  const tags = readTags(field.value.length > LONGEST_SIGNATURE ? "" : fromHeaderBytes(field.value));
  const names = itemsOf(tags.get("h") ?? "");
  if (names.length > MAX_NAMES) return { field, tags: new Map(), domain: "", selector: "", names: [] };
  return { field, tags, domain: dnsName(tags.get("d")), selector: dnsName(tags.get("s")), names };
}

export const malformed = (): Failure => new Failure("permerror", "it is malformed");

function numberIn(tags: Tags, name: string): number | undefined {
  const value = tags.get(name);
  if (value !== undefined && !/^\d+$/.test(value)) throw malformed();
  return value === undefined ? undefined : Number(value);
}

/** Checks a signature of headers and body, and throws a `Failure` unless it holds. */
export async function checkMessageSignature(signature: Signature, checking: Checking): Promise<void> {
  const { field, tags, names } = signature;
  const { message, arrivedAt } = checking;
  const forms = /^(simple|relaxed)(?:\/(simple|relaxed))?$/.exec(tags.get("c")?.toLowerCase() ?? "simple");
  const hash = tags.get("bh")?.replace(/\s/g, "");
  const [signedAt, expires, length] = ["t", "x", "l"].map((name) => numberIn(tags, name));
  if (!forms || !hash || !tags.has("h") || (expires ?? Infinity) <= (signedAt ?? -1)) throw malformed();
  if ((expires ?? Infinity) < Math.floor(arrivedAt.getTime() / 1000)) throw new Failure("fail", "it had expired");

  // The headers come first, so that a made-up signature does not cost a pass over the body.
  await checkFields(signature, message.select(names, field), forms[1] as Form, checking);
  const body = await message.bodyHash((forms[2] ?? "simple") as Form);
  if ((length ?? Infinity) < body.length) throw new Failure("policy", "it leaves the end of the body unsigned");
  if (body.hash !== hash || (length ?? 0) > body.length) throw new Failure("fail", "the body was changed");
}

/** Checks that the domain's key signed these fields, and throws a `Failure` unless it did. */
export async function checkFields(
  { field, tags, domain, selector, isForSubdomain = false }: Signature,
  fields: readonly HeaderField[],
  form: Form,
  { message, lookUp }: Checking,
): Promise<void> {
  const algorithm = tags.get("a")?.toLowerCase();
  if (algorithm === "rsa-sha1") throw new Failure("policy", "it uses SHA-1");
  const type = algorithm === "rsa-sha256" ? "rsa" : algorithm === "ed25519-sha256" ? "ed25519" : undefined;
  const value = fromBase64(tags.get("b") ?? "");
  if (!type || !value?.length || !domain || !selector) throw malformed();
  const isTooLong = fields.reduce((bytes, { start, end }) => bytes + end - start, 0) > MAX_COVERED_BYTES;
  if (!message.isSound || isTooLong) throw new Failure("policy", "the message's header is malformed or too long");

  const key = await readKey(await lookUp(`${selector}._domainkey.${domain}`), type, isForSubdomain);
  const input = await inputFor(type, message.signedBytes(fields, message.textOf(field), form));
  // workerd throws at a signature of the wrong length.
  const holds = await crypto.subtle.verify(ALGORITHMS[type], key, value, input).catch(() => false);
  if (!holds) throw new Failure("fail", "a signed header was changed, or another key signed it");
}
