import { KiB } from "../lib/bytes.js";
import { PosternError } from "../lib/errors.js";
import { isSafeForToken, readStart } from "../lib/http.js";
import { MAX_WAIT_MS, type ResolveTxt } from "./dns.js";

interface DnsRecord {
  type: number;
  TTL: number;
  data: string;
}

interface DnsResponse {
  Status: number;
  /** Truncated. */
  TC?: boolean;
  Answer?: DnsRecord[];
  Authority?: DnsRecord[];
}

interface Answer {
  records: string[][];
  exists: boolean;
  expires: number;
}

const [NO_ERROR, NO_SUCH_NAME] = [0, 3];
const [SOA, TXT] = [6, 16];
const MAX_RESPONSE_BYTES = 16 * KiB;
const MAX_CACHED_NAMES = 500;
/** So that a revoked key stops working soon, whatever its TTL. */
const MAX_TTL_SECONDS = 3600;

/**
 * A resolver that asks a server in the JSON form of DNS over HTTPS, and keeps each answer for its TTL. The default
 * server is Cloudflare's. Make it once, since the cache is its own.
 *
 * @example
 * const resolveTxt = dnsOverHttps("https://dns.example.com/dns-query");
 */
export function dnsOverHttps(url = "https://cloudflare-dns.com/dns-query"): ResolveTxt {
  if (!isSafeForToken(url)) {
    throw new PosternError("configuration", "That URL cannot be used for DNS over HTTPS.", {
      hint: "Give an https URL with no user or password. Plain http is for loopback only.",
    });
  }
  // Answers, and not promises of them: a Worker may not wait on another request's I/O.
  const cache = new Map<string, Answer>();
  return async (name) => {
    let answer = cache.get(name);
    if (!answer || answer.expires <= Date.now()) {
      answer = await query(url, name).catch((cause): never => {
        throw dnsError("ESERVFAIL", name, cause);
      });
      if (cache.size >= MAX_CACHED_NAMES) cache.clear();
      cache.set(name, answer);
    }
    if (answer.records.length === 0) throw dnsError(answer.exists ? "ENODATA" : "ENOTFOUND", name);
    return answer.records.map((strings) => [...strings]);
  };
}

export const dnsError = (code: string, name: string, cause?: unknown): Error =>
  Object.assign(new Error(`queryTxt ${code} ${name}`, { cause }), { code });

async function query(server: string, name: string): Promise<Answer> {
  const url = new URL(server);
  url.searchParams.set("name", name);
  url.searchParams.set("type", "TXT");
  const response = await fetch(url, {
    headers: { Accept: "application/dns-json" },
    redirect: "manual",
    signal: AbortSignal.timeout(MAX_WAIT_MS),
  });
  const { status, text } = await readStart(response, MAX_RESPONSE_BYTES);
  if (status !== 200) throw new Error(`The server answered with HTTP status ${status}.`);
  const { Status, TC, Answer, Authority }: DnsResponse = JSON.parse(text);
  if (TC || (Status !== NO_ERROR && Status !== NO_SUCH_NAME)) throw new Error("The server has no whole answer.");

  const answers = Answer ?? [];
  const records = answers.filter(({ type }) => type === TXT).map(({ data }) => stringsOf(data));
  // An alias has a TTL of its own. That there is no record holds as long as the zone's SOA says (RFC 2308).
  const absence = records.length > 0 ? [] : [Authority?.find(({ type }) => type === SOA)?.TTL ?? 0];
  const seconds = Math.min(MAX_TTL_SECONDS, ...answers.map(({ TTL }) => TTL), ...absence) || 0;
  return { records, exists: Status === NO_ERROR, expires: Date.now() + seconds * 1000 };
}

/** Some servers quote and escape each string as a zone file does, and others give the plain text. */
function stringsOf(data: string): string[] {
  if (!data.startsWith('"')) return [data];
  return Array.from(data.matchAll(/"((?:[^"\\]|\\.)*)"?/gs), ([, text = ""]) =>
    text.replace(/\\(?:(\d{3})|(.))/gs, (_, code, character) => character ?? String.fromCharCode(Number(code))),
  );
}
