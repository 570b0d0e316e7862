import { canonicalDomain, toAddress } from "../address.js";
import { type HeaderField, unbroken } from "./block.js";
import { readClauses, readParameters } from "./structured.js";

/** RFC 8601's words, or `"unknown"` without Cloudflare's headers. Any other word is passed on as it came. */
export type AuthResult =
  | ("pass" | "fail" | "softfail" | "neutral" | "none" | "policy" | "temperror" | "permerror" | "unknown")
  | (string & {});

/** What Cloudflare found. */
export interface Auth {
  spf: AuthResult;
  dkim: AuthResult;
  dmarc: AuthResult;
  /** The domains whose DKIM signatures passed. */
  signingDomains: string[];
  clientIp: string | undefined;
  spamScore: number | undefined;
}

const UNKNOWN = "unknown";
const SERVER_ID = "mx.cloudflare.net";

/** What Cloudflare writes below its `Received`, in order, each at most once. The sender's own headers follow. */
const BLOCK_ORDER = [
  "arc-seal",
  "arc-message-signature",
  "arc-authentication-results",
  "received-spf",
  "authentication-results",
  "x-cf-spamh-score",
];

interface Result {
  method: string;
  word: string;
  properties: Map<string, string>;
}

/**
 * Reads the SPF, DKIM and DMARC results from the headers that Cloudflare puts on top of a message. Look-alikes
 * further down were written by the sender, and are ignored. A DMARC pass stands only if it covers all the `authors`.
 */
export function readAuth(fields: readonly HeaderField[], authors: readonly string[] = []): Auth {
  const block = leadingBlock(fields);
  const results = readResults(block.get("authentication-results") ?? "");
  const of = (method: string): Result[] => results?.filter((result) => result.method === method) ?? [];
  const passed = of("dkim").filter(({ word }) => word === "pass");
  const score = block.get("x-cf-spamh-score") ?? "";

  return {
    spf: spfResult(of("spf"))?.word ?? UNKNOWN,
    // One good signature is enough, and an unsigned message may have no result at all.
    dkim: (passed[0] ?? of("dkim")[0])?.word ?? (results ? "none" : UNKNOWN),
    dmarc: dmarcResult(of("dmarc")[0], authors),
    signingDomains: [...new Set(passed.flatMap(({ properties }) => properties.get("header.d")?.toLowerCase() ?? []))],
    clientIp: clientIp(block, of("arc")),
    spamScore: results && /^-?\d{1,9}(?:\.\d+)?$/.test(score) ? Number(score) : undefined,
  };
}

function leadingBlock(fields: readonly HeaderField[]): Map<string, string> {
  const block = new Map<string, string>();
  const [first, ...rest] = unbroken(fields.slice(0, BLOCK_ORDER.length + 1));
  if (first?.name.toLowerCase() !== "received" || !isFromCloudflare(first.value)) return block;

  let place = -1;
  for (const { name, value } of rest) {
    place = BLOCK_ORDER.indexOf(name.toLowerCase(), place + 1);
    if (place < 0) break;
    block.set(name.toLowerCase(), value);
  }
  return block;
}

function isFromCloudflare(received: string): boolean {
  const words = readClauses(received)[0]?.map((word) => word.toLowerCase()) ?? [];
  // The word after "from" is whatever the client called itself.
  const by = words.indexOf("by", words[0] === "from" ? 2 : 0);
  return by >= 0 && words[by + 1] === "cloudflare-email.net";
}

/** Undefined unless the header is Cloudflare's. */
function readResults(header: string): Result[] | undefined {
  const [server, ...clauses] = readClauses(header);
  if (server?.[0]?.toLowerCase() !== SERVER_ID) return undefined;
  return clauses.flatMap(([outcome = "", ...properties]) => {
    const [, method, word] = /^([a-z-]+)(?:\/\d+)?=([a-z]+)$/.exec(outcome.toLowerCase()) ?? [];
    return method && word ? [{ method, word, properties: readParameters(properties) }] : [];
  });
}

/** The HELO name is checked first. Its result counts only for the null sender, which has no other. */
function spfResult(results: readonly Result[]): Result | undefined {
  return results.findLast(({ properties }) => properties.has("smtp.mailfrom")) ?? results[0];
}

/** DMARC vouches for one domain. A second author, or a From that parsers read differently, must not borrow its pass. */
function dmarcResult(result: Result | undefined, authors: readonly string[]): string {
  const domain = result?.properties.get("header.from");
  if (result?.word !== "pass" || !domain) return result?.word ?? UNKNOWN;
  const suffix = `.${canonicalDomain(domain)}`;
  return authors.every((author) => `.${canonicalDomain(toAddress(author).domain)}`.endsWith(suffix)) ? "pass" : UNKNOWN;
}

function clientIp(block: ReadonlyMap<string, string>, arc: readonly Result[]): string | undefined {
  const spf = readParameters(readClauses(block.get("received-spf") ?? "").flat());
  const fromSpf = spf.get("receiver") === SERVER_ID ? spf.get("client-ip") : undefined;
  const ip = fromSpf ?? arc.at(-1)?.properties.get("smtp.remote-ip");
  return ip && /^[\da-f:.]{2,45}$/i.test(ip) ? ip : undefined;
}
