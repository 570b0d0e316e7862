import type { RequestListener } from "node:http";
import type { ResolveTxt } from "../../core/auth/dns.js";
import { LOOPBACK, type Served, serveHttp } from "../lib/ports.js";

/** Serves a resolver's answers on loopback, in the form that `dnsOverHttps` reads. */
export async function startDnsServer(port: number, resolveTxt: ResolveTxt): Promise<Served> {
  const answer: RequestListener = async (request, response) => {
    const query = new URL(`http://${LOOPBACK}/?${request.url?.split("?")[1] ?? ""}`);
    response.writeHead(200, { "Content-Type": "application/dns-json" }).end(await answerDnsQuery(query, resolveTxt));
  };
  const { url, stop } = await serveHttp(answer, port, "--dns-port");
  return { url: `${url}/dns-query`, stop };
}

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
