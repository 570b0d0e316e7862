// Web Crypto hashes only whole buffers, which would take a second copy of the message. Each runtime has its own way round.

import { concat } from "../lib/bytes.js";
import { nodeSha256 } from "../lib/crypto.js";
import { base64 } from "../lib/encoding.js";

interface Runtime {
  crypto: { DigestStream?: new (algorithm: string) => WritableStream<Uint8Array> & { digest: Promise<ArrayBuffer> } };
}

/** In base64. Each chunk is used up before the next is asked for, so they may share a buffer. */
export async function sha256OfChunks(chunks: Iterable<Uint8Array>): Promise<string> {
  const runtime = globalThis as unknown as Runtime;
  if (runtime.crypto.DigestStream) {
    const stream = new runtime.crypto.DigestStream("SHA-256");
    const writer = stream.getWriter();
    for (const chunk of chunks) await writer.write(chunk);
    await writer.close();
    return base64(new Uint8Array(await stream.digest));
  }
  const hash = nodeSha256();
  if (hash) {
    for (const chunk of chunks) hash.update(chunk);
    return hash.digest("base64");
  }
  const whole = concat(Array.from(chunks, (chunk) => new Uint8Array(chunk)));
  return base64(new Uint8Array(await crypto.subtle.digest("SHA-256", whole)));
}
