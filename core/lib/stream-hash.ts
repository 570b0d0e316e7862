// Apart from crypto.ts, so that an app which checks no DKIM signature does not load it.
import { type Bytes, concat } from "./bytes.js";
import { nodeSha256 } from "./crypto.js";

interface Runtime {
  crypto: { DigestStream?: new (algorithm: string) => WritableStream<Uint8Array> & { digest: Promise<ArrayBuffer> } };
}

/**
 * Each chunk is used up before the next is asked for, so they may share a buffer. Web Crypto hashes only whole buffers,
 * which would take a second copy of the message, so each runtime has its own way round.
 */
export async function sha256OfChunks(chunks: Iterable<Uint8Array>): Promise<Bytes> {
  const runtime = globalThis as unknown as Runtime;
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
