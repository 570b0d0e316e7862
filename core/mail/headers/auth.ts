import { canonicalDomain, isWithin, toAddress } from "../address.js";
import { type Results, readReceivedSpf, readResults, STEERED } from "./auth-results.js";
import { authorsOf, mayHideAuthors } from "./authors.js";
import { type HeaderField, unbroken } from "./block.js";

/** RFC 8601's words, or `"unknown"` without headers of Cloudflare's to trust. Any other word is passed on as it came. */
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

/** What Cloudflare writes below its `Received`, in order, each at most once. The sender's own headers follow. */
const BLOCK_ORDER = [
  "arc-seal",
  "arc-message-signature",
  "arc-authentication-results",
  "received-spf",
  "authentication-results",
  "x-cf-spamh-score",
];

/** The word after "from" is whatever the client called itself. */
const RECEIVED_BY_CLOUDFLARE = /^(?:from\s+(?:[^\s()]+\s+)?)?(?:\([^()]*\)\s+)?by\s+cloudflare-email\.net(?![^\s;])/i;

type Checks = Pick<Auth, "spf" | "dkim" | "dmarc" | "signingDomains">;

/**
 * Reads the SPF, DKIM and DMARC results from the headers that Cloudflare puts on top of a message. Look-alikes
 * further down were written by the sender, and are ignored. A DMARC pass stands only if it covers every author.
 * Those are found here and not taken from the caller, so that a policy and an app cannot differ on them.
 */
export function readAuth(fields: readonly HeaderField[]): Auth {
  const block = leadingBlock(fields);
  const header = (name: string): string => block.get(name) ?? "";
  const results = readResults(header("authentication-results"), fields);
  const sealed = readResults(header("arc-authentication-results"), fields);
  const receivedSpf = readReceivedSpf(header("received-spf"));
  const isOddlyReceived = block.size > 0 && !isFromCloudflare(header("received"));
  if (isOddlyReceived || results === STEERED || sealed === STEERED || receivedSpf === STEERED) {
    return worstOf(block, fields);
  }

  const ip = sealed?.clientIp ?? receivedSpf?.clientIp ?? results?.clientIp;
  // Where Cloudflare leaves out the end of its block, the sender's headers take its place. So those above must agree.
  const stated = checksOf(results, fields);
  const above = sealed ? checksOf(sealed, fields) : stated;
  return {
    spf: agreed(stated.spf, above.spf, receivedSpf?.spf),
    dkim: agreed(stated.dkim, above.dkim),
    dmarc: agreed(stated.dmarc, above.dmarc),
    signingDomains: stated.signingDomains.filter((domain) => above.signingDomains.includes(domain)),
    clientIp: ip && /^[\da-f:.]{2,45}$/i.test(ip) ? ip : undefined,
    spamScore: results && readScore(header("x-cf-spamh-score")),
  };
}

/** Nothing passes in a block that was steered. What counts against the sender stands, or steering would wipe it out. */
function worstOf(block: Map<string, string>, fields: readonly HeaderField[]): Auth {
  const text = `${block.get("arc-authentication-results")} ${block.get("authentication-results")}`;
  const failure = (method: string): string =>
    ["fail", "softfail"].find((word) => text.includes(`${method}=${word}`)) ?? UNKNOWN;
  const scores = fields.flatMap(({ name, value }) =>
    /^x-cf-spamh-score$/i.test(name) ? (readScore(value) ?? []) : [],
  );
  return {
    spf: failure("spf"),
    dkim: failure("dkim"),
    dmarc: failure("dmarc"),
    signingDomains: [],
    clientIp: undefined,
    spamScore: scores.sort((one, other) => other - one)[0],
  };
}

const readScore = (text: string): number | undefined => (/^-?\d{1,9}(?:\.\d+)?$/.test(text) ? Number(text) : undefined);

const agreed = (...words: (string | undefined)[]): string => words.find((word) => word && word !== "pass") ?? "pass";

function checksOf(results: Results | undefined, fields: readonly HeaderField[]): Checks {
  if (!results) return { spf: UNKNOWN, dkim: UNKNOWN, dmarc: UNKNOWN, signingDomains: [] };
  // An unsigned message has no result for DKIM.
  const { spf = UNKNOWN, dkim = "none", dmarc = UNKNOWN, author, signingDomains } = results;
  return { spf, dkim, dmarc: dmarc !== "pass" || coversAuthors(author, fields) ? dmarc : UNKNOWN, signingDomains };
}

/** DMARC vouches for one domain. A second author, or a From that parsers read differently, must not borrow its pass. */
function coversAuthors(checked: string | undefined, fields: readonly HeaderField[]): boolean {
  if (mayHideAuthors(fields)) return false;
  const domains = authorsOf(fields).map((author) => canonicalDomain(toAddress(author).domain));
  return domains.every((domain) => isWithin(domain, checked ?? domains[0] ?? ""));
}

function leadingBlock(fields: readonly HeaderField[]): Map<string, string> {
  const [first, ...rest] = unbroken(fields.slice(0, BLOCK_ORDER.length + 1));
  if (first?.name.toLowerCase() !== "received" || !first.value.toLowerCase().includes(CLOUDFLARE)) return new Map();

  const block = new Map([["received", first.value]]);
  let place = -1;
  for (const { name, value } of rest) {
    place = BLOCK_ORDER.indexOf(name.toLowerCase(), place + 1);
    if (place < 0) break;
    block.set(name.toLowerCase(), value);
  }
  return block;
}

export const isFromCloudflare = (received: string): boolean => RECEIVED_BY_CLOUDFLARE.test(received);
