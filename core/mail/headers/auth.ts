import { canonicalDomain, isWithin, toAddress } from "../address.js";
import { authorsOf, mayHideAuthors } from "./authors.js";
import { type HeaderField, unbroken } from "./block.js";
import { firstWord, readClauses, readParameters } from "./structured.js";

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
export const CLOUDFLARE = "cloudflare-email.net";
export const SERVER_ID = "mx.cloudflare.net";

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

type Checks = Pick<Auth, "spf" | "dkim" | "dmarc" | "signingDomains">;

/**
 * Reads the SPF, DKIM and DMARC results from the headers that Cloudflare puts on top of a message. Look-alikes
 * further down were written by the sender, and are ignored. A DMARC pass stands only if it covers every author.
 * Those are found here and not taken from the caller, so that a policy and an app cannot differ on them.
 */
export function readAuth(fields: readonly HeaderField[]): Auth {
  const block = leadingBlock(fields);
  const results = readResults(readClauses(block.get("authentication-results") ?? ""));
  // ARC's copy opens with its instance, such as `i=1`.
  const sealed = readResults(readClauses(block.get("arc-authentication-results") ?? "").slice(1)) ?? [];
  const receivedSpf = readReceivedSpf(block.get("received-spf") ?? "");
  const score = block.get("x-cf-spamh-score") ?? "";
  const ip = remoteIp(sealed) ?? receivedSpf?.clientIp ?? remoteIp(results ?? []);

  // Where Cloudflare leaves out the end of its block, the sender's headers take its place. So those above must agree.
  const stated = checksOf(results, fields);
  const above = sealed.length > 0 ? checksOf(sealed, fields) : stated;
  return {
    spf: agreed(stated.spf, above.spf, receivedSpf?.word),
    dkim: agreed(stated.dkim, above.dkim),
    dmarc: agreed(stated.dmarc, above.dmarc),
    signingDomains: stated.signingDomains.filter((domain) => above.signingDomains.includes(domain)),
    clientIp: ip && /^[\da-f:.]{2,45}$/i.test(ip) ? ip : undefined,
    spamScore: results && /^-?\d{1,9}(?:\.\d+)?$/.test(score) ? Number(score) : undefined,
  };
}

const agreed = (...words: (string | undefined)[]): string => words.find((word) => word && word !== "pass") ?? "pass";

const ofMethod = (results: readonly Result[], name: string): Result[] =>
  results.filter(({ method }) => method === name);

function checksOf(results: readonly Result[] | undefined, fields: readonly HeaderField[]): Checks {
  if (!results) return { spf: UNKNOWN, dkim: UNKNOWN, dmarc: UNKNOWN, signingDomains: [] };
  const signatures = ofMethod(results, "dkim");
  const passed = signatures.filter(({ word }) => word === "pass");
  return {
    spf: spfResult(ofMethod(results, "spf"))?.word ?? UNKNOWN,
    // One good signature is enough, and an unsigned message may have no result at all.
    dkim: (passed[0] ?? signatures[0])?.word ?? "none",
    dmarc: dmarcResult(ofMethod(results, "dmarc")[0], fields),
    signingDomains: [...new Set(passed.flatMap(({ properties }) => properties.get("header.d")?.toLowerCase() ?? []))],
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

export function isFromCloudflare(received: string): boolean {
  const words = readClauses(received)[0]?.map((word) => word.toLowerCase()) ?? [];
  // The word after "from" is whatever the client called itself.
  const by = words.indexOf("by", words[0] === "from" ? 2 : 0);
  return by >= 0 && words[by + 1] === CLOUDFLARE;
}

/** Undefined unless the header is Cloudflare's. */
function readResults([server, ...clauses]: string[][]): Result[] | undefined {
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
function dmarcResult(result: Result | undefined, fields: readonly HeaderField[]): string {
  if (result?.word !== "pass") return result?.word ?? UNKNOWN;
  if (mayHideAuthors(fields)) return UNKNOWN;
  const domains = authorsOf(fields).map((author) => canonicalDomain(toAddress(author).domain));
  const checked = canonicalDomain(result.properties.get("header.from") || (domains[0] ?? ""));
  return domains.every((domain) => isWithin(domain, checked)) ? "pass" : UNKNOWN;
}

/** Undefined unless the header is Cloudflare's. */
function readReceivedSpf(header: string): { word: string; clientIp: string | undefined } | undefined {
  const parameters = readParameters(readClauses(header).flat());
  if (parameters.get("receiver") !== SERVER_ID) return undefined;
  return { word: firstWord(header), clientIp: parameters.get("client-ip") };
}

const remoteIp = (results: readonly Result[]): string | undefined =>
  ofMethod(results, "arc").at(-1)?.properties.get("smtp.remote-ip");
