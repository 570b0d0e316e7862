import { type Bytes, concat } from "../lib/bytes.js";
import { readAuth, SERVER_ID } from "../mail/headers/auth.js";
import { headerFields } from "../mail/headers/block.js";
import type { Signer } from "./signer.js";

/**
 * Makes true what the block of `traceHeaders` on top of a message claims. The domain whose signature is said to have
 * passed signs it, and a seal like Cloudflare's goes over the results.
 */
export async function signAsTraced(traced: Bytes, signer: Signer): Promise<Bytes> {
  const [received, spf, results, score] = headerFields(traced);
  if (!received || !spf || !results || !score) throw new Error("The message has no trace headers to sign for.");

  const [d] = readAuth([received, spf, results, score]).signingDomains;
  const message = traced.subarray(score.end);
  const signed = concat([traced.subarray(spf.start, score.end), d ? await signer.sign(message, { d }) : message]);
  const sealed = await signer.seal(signed, results.value.slice(`${SERVER_ID};`.length).trim());
  return concat([traced.subarray(0, received.end), sealed]);
}
