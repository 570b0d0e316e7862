// Public keys, as DNS publishes them (RFC 6376, 3.6.1; RFC 8301; RFC 8463).
import { type Bytes, concat } from "../lib/bytes.js";
import { fromBase64 } from "../lib/encoding.js";
import { Failure } from "./failure.js";
import { itemsOf, readTags } from "./tags.js";

export const ALGORITHMS = { rsa: { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" }, ed25519: { name: "Ed25519" } };
export type KeyType = keyof typeof ALGORITHMS;

const [MIN_RSA_BITS, MAX_RSA_BITS] = [1024, 8192];

// Importing a key costs more than all the rest of checking a small message.
const MAX_CACHED_KEYS = 64;
const imported = new Map<string, CryptoKey>();

/** The key among a name's TXT records, if its owner allows this use of it. */
export async function readKey(records: string[], type: KeyType, isForSubdomain: boolean): Promise<CryptoKey> {
  // DNS shuffles records, and the choice among them should not change from one try to the next.
  const candidates = records.toSorted().map(readTags);
  const tags = candidates.find((each) => each.has("p") && (each.get("v") ?? "DKIM1") === "DKIM1");
  if (!tags) throw new Failure("permerror", "DNS has no key for it");
  const listed = (name: string, fallback: string): string[] => itemsOf(tags.get(name) ?? fallback);
  const data = tags.get("p");
  if (!data) throw new Failure("permerror", "its key was revoked");

  const isAllowed =
    (tags.get("k") ?? "rsa").toLowerCase() === type &&
    listed("h", "sha256").includes("sha256") &&
    listed("s", "*").some((service) => service === "*" || service === "email") &&
    !(isForSubdomain && listed("t", "").includes("s"));
  if (!isAllowed) throw new Failure("permerror", "its key is not meant for this use");
  if (listed("t", "").includes("y")) throw new Failure("policy", "its key is marked as a test");

  const id = `${type} ${data}`;
  const key = imported.get(id) ?? (await importKey(type, data));
  if (imported.size >= MAX_CACHED_KEYS) imported.clear();
  imported.set(id, key);
  return key;
}

async function importKey(type: KeyType, data: string): Promise<CryptoKey> {
  const bytes = fromBase64(data) ?? new Uint8Array();
  const read = (format: "raw" | "spki", key: Bytes): Promise<CryptoKey | undefined> =>
    crypto.subtle.importKey(format, key, ALGORITHMS[type], false, ["verify"]).catch(() => undefined);
  const key = await (type === "rsa"
    ? ((await read("spki", bytes)) ?? read("spki", asSpki(bytes)))
    : read("raw", bytes));
  if (!key) throw new Failure("permerror", "its key is malformed");

  const bits = (key.algorithm as { modulusLength?: number }).modulusLength ?? 0;
  if (type === "ed25519" || (bits >= MIN_RSA_BITS && bits <= MAX_RSA_BITS)) return key;
  throw new Failure("policy", `its key has ${bits} bits, and ${MIN_RSA_BITS} to ${MAX_RSA_BITS} are accepted`);
}

/** In DER: the algorithm `rsaEncryption`, with no parameters. */
const RSA_ENCRYPTION = [0x30, 0x0d, 0x06, 0x09, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 0x01, 0x01, 0x01, 0x05, 0x00];

/** Some zones publish a bare PKCS #1 key, which Web Crypto cannot import. */
function asSpki(key: Bytes): Bytes {
  const der = (tag: number, first: number[], rest: Bytes): Bytes => {
    const length = first.length + rest.length;
    const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
    return concat([Uint8Array.of(tag, ...size, ...first), rest]);
  };
  return der(0x30, RSA_ENCRYPTION, der(0x03, [0], key));
}

/** What goes to `sign` and `verify`. Ed25519 signs the hash of the data, while RSA hashes it for itself. */
export const inputFor = async (type: KeyType, data: Bytes): Promise<Bytes | ArrayBuffer> =>
  type === "rsa" ? data : crypto.subtle.digest("SHA-256", data);
