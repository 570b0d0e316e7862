import { type Bytes, utf8 } from "../lib/bytes.js";
import { base64, fromBase64 } from "../lib/encoding.js";

/** The key in a secret, which is whsec_ followed by base64. Empty when it holds none. */
export const webhookKey = (secret: string): Bytes => fromBase64(secret.replace(/^whsec_/, "")) ?? new Uint8Array();

/** What comes before the body in the bytes that Standard Webhooks signs. */
export const webhookPrefix = (id: string, timestamp: string): Bytes => utf8(`${id}.${timestamp}.`);

/** The three headers of Standard Webhooks. `sign` gives the HMAC of a prefix followed by the body. */
export async function webhookHeaders(
  id: string,
  sign: (prefix: Bytes) => Promise<Bytes>,
): Promise<Record<string, string>> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature = base64(await sign(webhookPrefix(id, timestamp)));
  return { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` };
}
