import { readSignature } from "../auth/signature.js";
import { type Bytes, concat, fromUtf8, utf8 } from "../lib/bytes.js";
import { headerFields } from "../mail/headers/block.js";
import type { Signer } from "./signer.js";

const CLAIMED_SIGNATURE = /(?<=dkim=pass )header\.d=(\S+) header\.s=local(?=;)/;

/**
 * Makes true what the block of `traceHeaders` on top of a message claims. The domain whose signature is said to have
 * passed signs it, and a seal like Cloudflare's goes over the results.
 */
export async function signAsTraced(traced: Bytes, signer: Signer): Promise<Bytes> {
  const [received, spf, results, score] = headerFields(traced);
  if (!received || !spf || !results || !score) throw new Error("The message has no trace headers to sign for.");

  const claims = fromUtf8(traced.subarray(results.start, results.end));
  const d = CLAIMED_SIGNATURE.exec(claims)?.[1];
  const message = traced.subarray(score.end);
  const signed = d ? await signer.sign(message, { d, i: `@${d}` }) : message;
  const header = claims.replace(CLAIMED_SIGNATURE, () => describeSignature(signed));
  const block = [traced.subarray(spf.start, spf.end), utf8(header), traced.subarray(score.start, score.end)];
  const sealed = await signer.seal(concat([...block, signed]), header.slice(header.indexOf(";") + 1).trim());
  return concat([traced.subarray(0, received.end), sealed]);
}

/** As Cloudflare names the signature on top of a message. One with i= is named by that, and not by its d=. */
function describeSignature(signed: Bytes): string {
  const [field] = headerFields(signed);
  const tags = field && readSignature(field).tags;
  return `header.i=${tags?.get("i")} header.s=${tags?.get("s")} header.b=${tags?.get("b")?.slice(0, 8)}`;
}
