// What Email Routing says of a message: when it arrived, and under its ARC seal, what its checks found.
import { CLOUDFLARE, isFromCloudflare, SERVER_ID } from "../mail/headers/auth.js";
import { headerFields } from "../mail/headers/block.js";
import { readClauses, readParameters } from "../mail/headers/structured.js";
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
  const [, server, ...clauses] = readClauses(newest.results.value);
  if (server?.[0]?.toLowerCase() !== SERVER_ID) return undefined;

  const isOf = (method: string) => (clause: string[]) => clause[0]?.toLowerCase().startsWith(`${method}=`);
  const [spf = [], dmarc = []] = ["spf", "dmarc"].map((method) => clauses.filter(isOf(method)).map(readParameters));
  // The SPF results echo the sender's HELO and MAIL FROM, so a DKIM result below them may be the sender's own words.
  const echoAt = clauses.findIndex(isOf("spf"));
  const dkim = (echoAt < 0 ? clauses : clauses.slice(0, echoAt)).filter(isOf("dkim")).map(readParameters);
  const passedFor = (results: Map<string, string>[], method: string, property: string): string[] =>
    results.filter((result) => result.get(method) === "pass").map((result) => dnsName(result.get(property)));
  return {
    // Cloudflare writes one DMARC result. A second could only be the sender's words, echoed.
    provesAuthor:
      dmarc.length === 1 && passedFor(dmarc, "dmarc", "header.from").some((from) => from === message.domain),
    // The result for the HELO name comes first, and counts only for the null sender.
    spf: (spf.findLast((result) => result.has("smtp.mailfrom")) ?? spf[0])?.get("spf")?.match(/^[a-z]+$/)?.[0],
    signingDomains: passedFor(dkim, "dkim", "header.d").filter(Boolean),
  };
}

/** The time in Cloudflare's `Received`, if that is the first header. Nothing signs it. */
export function stampedArrival(raw: Uint8Array): Date | undefined {
  const [first] = headerFields(raw);
  if (first?.name.toLowerCase() !== "received" || !isFromCloudflare(first.value)) return undefined;
  return readDate(readClauses(first.value).slice(1).at(-1)?.join(" ") ?? "");
}
