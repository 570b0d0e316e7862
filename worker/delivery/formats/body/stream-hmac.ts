// Web Crypto signs only bytes that are held whole. This is HMAC (RFC 2104) over the runtime's streaming SHA-256.

import type { Bytes } from "../../../../core/lib/bytes.js";
import { sha256OfChunks } from "../../../../core/lib/stream-hash.js";
import { type Body, stepsOf } from "./body.js";

const BLOCK_BYTES = 64;
const [INNER_PAD, OUTER_PAD] = [0x36, 0x5c];

export async function streamHmac(key: Bytes, content: Body): Promise<Bytes> {
  const block = new Uint8Array(BLOCK_BYTES);
  block.set(key.length > BLOCK_BYTES ? await sha256(key) : key);
  const padded = (pad: number): Uint8Array => block.map((byte) => byte ^ pad);
  return sha256([padded(OUTER_PAD), await sha256([padded(INNER_PAD), content])]);
}

const sha256 = (content: Body): Promise<Bytes> => sha256OfChunks(stepsOf(content));
