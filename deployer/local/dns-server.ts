import { createServer } from "node:http";
import type { ResolveTxt } from "../../core/auth/dns.js";
import { LOOPBACK, listen } from "../lib/ports.js";
import { answerDnsQuery } from "./dns-answer.js";

/** Serves a resolver's answers on loopback, in the form that `dnsOverHttps` reads. */
export async function startDnsServer(port: number, resolveTxt: ResolveTxt): Promise<{ url: string; stop(): void }> {
  const server = createServer(async (request, response) => {
    const query = new URL(`http://${LOOPBACK}/?${request.url?.split("?")[1] ?? ""}`);
    response.writeHead(200, { "Content-Type": "application/dns-json" }).end(await answerDnsQuery(query, resolveTxt));
  });
  const url = `http://${LOOPBACK}:${await listen(server, port, "--dns-port")}/dns-query`;
  return { url, stop: () => server.close().closeAllConnections() };
}
