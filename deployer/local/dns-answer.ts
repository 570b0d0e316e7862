import type { ResolveTxt } from "../../core/auth/dns.js";

/** The body that a server of DNS over HTTPS would give `dnsOverHttps` for a request to this URL. */
export async function answerDnsQuery(url: URL, resolveTxt: ResolveTxt): Promise<string> {
  const name = url.searchParams.get("name") ?? "";
  try {
    const quoted = (strings: string[]): string => strings.map((text) => JSON.stringify(text)).join(" ");
    const Answer = (await resolveTxt(name)).map((strings) => ({ name, type: 16, TTL: 60, data: quoted(strings) }));
    return JSON.stringify({ Status: 0, Answer });
  } catch (error) {
    const { code } = error as { code?: string };
    return JSON.stringify({ Status: code === "ENODATA" ? 0 : code === "ENOTFOUND" ? 3 : 2 });
  }
}
