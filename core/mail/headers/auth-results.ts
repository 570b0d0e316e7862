// Cloudflare's results repeat what the sender chose: a signature's i=, d= and s=, the domain in From, HELO and MAIL FROM.
// It may not escape them, so a sender could add a result, and hide the true one in a comment or a quote. But the true
// one is always somewhere in the text. So nothing here can hide a `;`, and only Cloudflare's exact wording is believed.
import { KiB } from "../../lib/bytes.js";
import { canonicalDomain } from "../address.js";
import { type HeaderField, reachLimit, unbroken } from "./block.js";
import { fromHeaderBytes } from "./values.js";

export const SERVER_ID = "mx.cloudflare.net";

/** What one header says. A check is undefined when it has no result. */
export interface Results {
  spf: string | undefined;
  dkim: string | undefined;
  dmarc: string | undefined;
  /** The domain that the DMARC result is about. */
  author: string | undefined;
  signingDomains: string[];
  clientIp: string | undefined;
}

/** Stands for the results of a header that the sender may have had a hand in. */
export const STEERED = "steered";

/** Real results stay under 2 KiB, and real mail has up to five signatures. */
const LONGEST_HEADER = 16 * KiB;
const MOST_SIGNATURES = 100;

/** Text with no space, control character or `;()"\`, which therefore means nothing to the header that holds it. */
const PLAIN = String.raw`[!#-'*-:<-[\]-~\x80-\xff]*`;
const VALUE = `(?:${PLAIN}|"${PLAIN}")`;
const COMMENT = String.raw`(?: \([^;()"\\]*\))?`;
const IS_PLAIN = new RegExp(`^${PLAIN}$`);
const RESULT = new RegExp(String.raw`^([a-z]+)(?:/\d+)?=([a-z]+)${COMMENT}((?: [a-z.-]+=${VALUE})*)$`, "i");
const RECEIVED_SPF = new RegExp(`^([a-z]+)${COMMENT}((?: [a-z-]+=${VALUE}(?:;|$))*)$`, "i");

/** The methods that Cloudflare reports, in its order, and what it says of each. Any other word could be the tail of an echo. */
const PROPERTIES = new Map([
  ["dkim", ["header.d", "header.i", "header.s", "header.b"]],
  ["dmarc", ["header.from", "policy.dmarc"]],
  ["spf", ["smtp.helo", "smtp.mailfrom"]],
  ["arc", ["smtp.remote-ip"]],
]);
const ORDER = [...PROPERTIES.keys()];
const SPF_PROPERTIES = ["receiver", "client-ip", "envelope-from", "helo"];

interface Result {
  method: string;
  word: string;
  properties: Map<string, string>;
}

/**
 * Reads `Authentication-Results`, or ARC's copy of it, for the message with these fields. Undefined unless the header
 * is Cloudflare's and has results.
 */
export function readResults(header: string, fields: readonly HeaderField[]): Results | typeof STEERED | undefined {
  const [, server, text = ""] = /^(?:i *= *\d+ *;\s*)?([\w.-]+)(?:\s[^;]*)?;(.+)/s.exec(header) ?? [];
  if (server?.toLowerCase() !== SERVER_ID) return undefined;
  if (header.length > LONGEST_HEADER) return STEERED;
  const results = singleSpaced(text).replace(/ ?;$/, "").split(/ ?; ?/).map(readResult);
  if (!results.every((result) => result !== undefined) || !isOneOfEach(results)) return STEERED;

  const of = (name: string): Result[] => results.filter(({ method }) => method === name);
  const [signed, [dmarc], spf, [arc]] = [of("dkim"), of("dmarc"), of("spf"), of("arc")];
  const signingDomains = signersOf(signed, fields);
  if (!signingDomains) return STEERED;
  return {
    // The HELO name is checked first. Its result counts only for the null sender, which may have no other.
    spf: (spf.find(({ properties }) => properties.has("smtp.mailfrom")) ?? spf[0])?.word,
    // One good signature is enough.
    dkim: (signed.find(({ word }) => word === "pass") ?? signed[0])?.word,
    dmarc: dmarc?.word,
    author: asDomain(dmarc?.properties.get("header.from")),
    signingDomains,
    clientIp: arc?.properties.get("smtp.remote-ip"),
  };
}

/** Reads `Received-SPF`, which echoes HELO and MAIL FROM too. Undefined unless the header is Cloudflare's. */
export function readReceivedSpf(header: string): Pick<Results, "spf" | "clientIp"> | typeof STEERED | undefined {
  if (!header.includes(`receiver=${SERVER_ID};`)) return undefined;
  const [, word, pairs = ""] = RECEIVED_SPF.exec(header.length > LONGEST_HEADER ? "" : singleSpaced(header)) ?? [];
  const properties = readProperties(pairs.replaceAll(";", ""), SPF_PROPERTIES);
  return word && properties ? { spf: word.toLowerCase(), clientIp: properties.get("client-ip") } : STEERED;
}

const singleSpaced = (text: string): string => text.replace(/[ \t]+/g, " ").replace(/^ /, "");

const asDomain = (text = ""): string | undefined => canonicalDomain(fromHeaderBytes(text)) || undefined;
const domainAfterAt = (text = ""): string | undefined => asDomain(text.slice(text.lastIndexOf("@") + 1));

function readResult(clause: string): Result | undefined {
  const [, name = "", word = "", pairs = ""] = RESULT.exec(clause) ?? [];
  const method = name.toLowerCase();
  const known = PROPERTIES.get(method);
  const properties = known && readProperties(pairs, known);
  return properties && { method, word: word.toLowerCase(), properties };
}

/** Undefined if a name is not known, or stands twice. */
function readProperties(pairs: string, known: readonly string[]): Map<string, string> | undefined {
  const properties = new Map<string, string>();
  for (const [, name = "", value = ""] of pairs.matchAll(/ ([^=]+)="?([^ "]*)/g)) {
    if (!known.includes(name) || properties.has(name)) return undefined;
    properties.set(name, value);
  }
  return properties;
}

/** Cloudflare writes a result for each signature, then one for DMARC, then one each for HELO and MAIL FROM, and ARC's. */
function isOneOfEach(results: readonly Result[]): boolean {
  const subjects = results.flatMap(({ method, properties }) =>
    method === "dkim" ? [] : method === "spf" && properties.size > 0 ? [...properties.keys()] : [method],
  );
  if (new Set(subjects).size < subjects.length) return false;

  // A result that comes too late may be part of an echo above it.
  let reached = 0;
  return results.every(({ method, properties }) => {
    const place = ORDER.indexOf(method);
    if (properties.size > 0) reached = Math.max(reached, place);
    return place >= reached;
  });
}

/** The tags of a `DKIM-Signature` that its result repeats. Of `i`, only the domain. */
interface Signature {
  d: string | undefined;
  i: string | undefined;
  s: string | undefined;
}

/** The domains whose signatures passed. Undefined if a signature could steer the results, or a result has none. */
function signersOf(reported: readonly Result[], fields: readonly HeaderField[]): string[] | undefined {
  const headers = fields.filter(({ name }) => name.toLowerCase() === "dkim-signature");
  if (headers.length > MOST_SIGNATURES) return undefined;
  const signatures = headers.map(({ value }) => readSignature(value));
  if (!signatures.every((signature) => signature !== undefined)) return undefined;

  const results = reported.filter(({ word }) => word !== "none");
  if (results.length === 1) signatures.push(...results.filter(isSimulated).map(signatureNamedBy));
  if (results.length > signatures.length || (results.length > 1 && mayHideSignatures(fields))) return undefined;

  const domains = new Set<string>();
  const named = results.map(signatureNamedBy);
  for (const [at, wanted] of named.entries()) {
    const fitting = signatures.filter((signature) => fits(signature, wanted));
    const claims = named.filter((other) => other.d === wanted.d && other.i === wanted.i && other.s === wanted.s);
    if (fitting.length < claims.length) return undefined;
    // For a signature with i=, Cloudflare gives no d=. A look-alike of it from another domain leaves that in doubt.
    const [domain, ...others] = new Set(fitting.map(({ d }) => d));
    if (results[at]?.word === "pass" && domain && others.length === 0) domains.add(domain);
  }
  return [...domains];
}

/** Reads as loosely as Cloudflare may have. Undefined if it could have read the tags otherwise, or they are not plain. */
function readSignature(header: string): Signature | undefined {
  const tags = new Map<string, string>();
  for (const [, tag = "", value = ""] of header.matchAll(/(?:^|;)[^!-~]*([dis])[^!-~]*=([^;]*)/gi)) {
    const name = tag.toLowerCase();
    if (tags.has(name) || value.length > KiB) return undefined;
    const joined = value.replace(/[ \t]/g, "");
    // i= is quoted-printable, so it can hold any byte, even a line break.
    const text = name === "i" ? joined.replace(/=([\da-f]{2})/gi, byteOf) : joined;
    if (!IS_PLAIN.test(text)) return undefined;
    tags.set(name, text);
  }
  return {
    d: asDomain(tags.get("d")),
    i: domainAfterAt(tags.get("i") || tags.get("d")),
    s: tags.get("s")?.toLowerCase(),
  };
}

const byteOf = (_: string, digits: string): string => String.fromCharCode(Number.parseInt(digits, 16));

const signatureNamedBy = ({ properties }: Result): Signature => ({
  d: asDomain(properties.get("header.d")),
  i: domainAfterAt(properties.get("header.i")),
  s: properties.get("header.s")?.toLowerCase(),
});

const fits = (signature: Signature, wanted: Signature): boolean =>
  (["d", "i", "s"] as const).every((tag) => !wanted[tag] || wanted[tag] === signature[tag]);

/**
 * Local mode and the test kit report a signature without making one, and mail that they wrote is in users' stores.
 * An echo cannot pass for that result, since an echo is never a header's only one for DKIM.
 */
const isSimulated = ({ properties }: Result): boolean =>
  properties.get("header.s") === "local" && properties.has("header.d") && !properties.has("header.b");

/** Whether Cloudflare may have found a signature where we read none. */
const mayHideSignatures = (fields: readonly HeaderField[]): boolean =>
  reachLimit(fields) ||
  [...unbroken(fields)].length < fields.length ||
  fields.some(({ value }) => value.includes("\r"));
