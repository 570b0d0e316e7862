import { type Bytes, toBytes, utf8 } from "./bytes.js";
import { hex } from "./encoding.js";

// Importing a key costs about as much as signing a small message. Secrets are few, but may come from a database.
const MAX_CACHED_KEYS = 64;
const keys = new Map<string, CryptoKey>();

const importKey = (secret: Bytes): Promise<CryptoKey> =>
  crypto.subtle.importKey("raw", secret, { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);

async function keyFor(secret: string | Bytes): Promise<CryptoKey> {
  if (typeof secret !== "string") return importKey(secret);
  const key = keys.get(secret) ?? (await importKey(utf8(secret)));
  if (keys.size >= MAX_CACHED_KEYS) keys.clear();
  keys.set(secret, key);
  return key;
}

/** HMAC-SHA256. Text, whether secret or data, counts as its UTF-8 bytes. */
export async function hmac(secret: string | Bytes, data: string | Uint8Array): Promise<Bytes> {
  return new Uint8Array(await crypto.subtle.sign("HMAC", await keyFor(secret), toBytes(data)));
}

interface NodeHash {
  update(data: string | Uint8Array): NodeHash;
  digest(): Bytes;
  digest(encoding: "hex"): string;
}

interface Runtime {
  process?: { getBuiltinModule?(name: "node:crypto"): { createHash(algorithm: string): NodeHash } | undefined };
}

/** Node's own SHA-256, which hashes in place. Undefined where there is only Web Crypto. */
export const nodeSha256 = (): NodeHash | undefined =>
  (globalThis as Runtime).process?.getBuiltinModule?.("node:crypto")?.createHash("sha256");

export async function sha256Hex(data: string | Uint8Array): Promise<string> {
  // Node's Web Crypto copies its input and sends it to another thread, which costs more than the hash.
  const hash = nodeSha256();
  if (hash) return hash.update(data).digest("hex");
  return hex(new Uint8Array(await crypto.subtle.digest("SHA-256", toBytes(data))));
}

/** Takes the same time wherever the two differ. Their length is not hidden: compare digests, not secrets. */
export function timingSafeEqual(a: string, b: string): boolean {
  let difference = a.length ^ b.length;
  for (let at = 0; at < a.length; at++) difference |= a.charCodeAt(at) ^ b.charCodeAt(at);
  return difference === 0;
}

export const randomHex = (bytes: number): string => hex(crypto.getRandomValues(new Uint8Array(bytes)));
