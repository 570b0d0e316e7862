import { type Bytes, concat, toBytes, utf8 } from "./bytes.js";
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
  crypto: { DigestStream?: new (algorithm: string) => WritableStream<Uint8Array> & { digest: Promise<ArrayBuffer> } };
  process?: { getBuiltinModule?(name: "node:crypto"): { createHash(algorithm: string): NodeHash } | undefined };
}

const runtime = globalThis as unknown as Runtime;

/** Node's own SHA-256, which hashes in place. Undefined where there is only Web Crypto. */
const nodeSha256 = (): NodeHash | undefined => runtime.process?.getBuiltinModule?.("node:crypto")?.createHash("sha256");

/**
 * Each chunk is used up before the next is asked for, so they may share a buffer. Web Crypto hashes only whole buffers,
 * which would take a second copy of the message, so each runtime has its own way round.
 */
export async function sha256OfChunks(chunks: Iterable<Uint8Array>): Promise<Bytes> {
  if (runtime.crypto.DigestStream) {
    const stream = new runtime.crypto.DigestStream("SHA-256");
    const writer = stream.getWriter();
    for (const chunk of chunks) await writer.write(chunk);
    await writer.close();
    return new Uint8Array(await stream.digest);
  }
  const hash = nodeSha256();
  if (hash) {
    for (const chunk of chunks) hash.update(chunk);
    return hash.digest();
  }
  const whole = concat(Array.from(chunks, (chunk) => new Uint8Array(chunk)));
  return new Uint8Array(await crypto.subtle.digest("SHA-256", whole));
}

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
