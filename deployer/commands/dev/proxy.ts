import { request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { pipeline } from "node:stream";
import { type Served, serveHttp } from "../../lib/ports.js";
import { progress } from "../../lib/terminal.js";

/** A tunnel makes a whole server public. This one passes on POSTs to the inbox's path, and nothing else. */
export function startProxy(inbox: URL): Promise<Served> {
  const request = inbox.protocol === "https:" ? secureRequest : plainRequest;
  return serveHttp((incoming, outgoing) => {
    if (incoming.method !== "POST" || incoming.url !== inbox.pathname) {
      outgoing.writeHead(404).end();
      return;
    }
    // Development servers check the host, under either name.
    const { "x-forwarded-host": _, ...headers } = incoming.headers;
    const upstream = request(inbox, { method: "POST", headers: { ...headers, host: inbox.host }, agent: false });
    upstream.on("response", (answer) => {
      progress(`POST ${inbox.pathname}: ${answer.statusCode}`);
      pipeline(answer, outgoing.writeHead(answer.statusCode ?? 502, answer.headers), () => {});
    });
    upstream.on("error", () => {
      if (outgoing.headersSent || outgoing.destroyed) return;
      progress(`POST ${inbox.pathname}: the app at ${inbox.host} did not answer, so the sender will retry.`);
      outgoing.writeHead(502, { Connection: "close" }).end();
    });
    outgoing.on("close", () => upstream.destroy());
    incoming.pipe(upstream);
  }, 0);
}
