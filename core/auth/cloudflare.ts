// What Email Routing says of a message: when it arrived, and under its ARC seal, what its checks found.
import { CLOUDFLARE, isFromCloudflare } from "../mail/headers/auth.js";
import { readResults, STEERED } from "../mail/headers/auth-results.js";
import { headerFields } from "../mail/headers/block.js";
import { readClauses } from "../mail/headers/structured.js";
import { readDate } from "../mail/headers/values.js";
import type { ArcSet } from "./arc.js";
import type { SignedMessage } from "./message.js";
import { dnsName } from "./tags.js";

export interface SealedResults {
  /** Whether DMARC passed for the one author's domain. */
  provesAuthor: boolean;
  spf: string | undefined;
  signingDomains: string[];
}

/** What Cloudflare's results will say if the chain holds. Undefined if the set is another's, or cannot count. */
export function sealedResults(newest: ArcSet | undefined, message: SignedMessage): SealedResults | undefined {
  if (newest?.seal.domain !== CLOUDFLARE || newest.signature.domain !== CLOUDFLARE) return undefined;
  if (!newest.signature.names.includes("from") || message.repeatedBeyond([])) return undefined;
  const results = readResults(newest.results.value, message.fields);
  if (!results || results === STEERED) return undefined;
  const { spf, dmarc, author, signingDomains } = results;
  return {
    provesAuthor: dmarc === "pass" && author !== undefined && author === message.domain,
    spf,
    signingDomains: signingDomains.filter((domain) => dnsName(domain)),
  };
}

/** The time in Cloudflare's `Received`, if that is the first header. Nothing signs it. */
export function stampedArrival(raw: Uint8Array): Date | undefined {
  const [first] = headerFields(raw);
  if (first?.name.toLowerCase() !== "received" || !isFromCloudflare(first.value)) return undefined;
  return readDate(readClauses(first.value).slice(1).at(-1)?.join(" ") ?? "");
}
