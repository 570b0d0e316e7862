// A real HTTP server in the place of an app.
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { listen } from "../../deployer/lib/ports.js";
import { whenFinished } from "./lifetime.js";

export interface Received {
  method: string;
  path: string;
  headers: Record<string, string>;
  body: Buffer;
}

export type Responder = (response: ServerResponse, received: Received, request: IncomingMessage) => unknown;

export const answer =
  (status: number, text = "", headers: Record<string, string> = {}): Responder =>
  (response) =>
    response.writeHead(status, headers).end(text);

export const verdict = (status: number, name: string, text = "") => answer(status, text, { "X-Postern-Verdict": name });
export const hang: Responder = () => {};
export const reset: Responder = (response) => response.socket?.resetAndDestroy();

export const toRequest = ({ method, path, headers, body }: Received) =>
  new Request(`http://app.test${path}`, { method, headers, body });

/** Lets a fetch handler, such as `inbox.fetch`, answer. */
export const through =
  (handler: (request: Request) => Response | Promise<Response>): Responder =>
  async (response, received) => {
    const reply = await handler(toRequest(received));
    response.writeHead(reply.status, Object.fromEntries(reply.headers)).end(await reply.text());
  };

/** Records every request, and answers with `respond`, which a test may replace. It stops when the test ends. */
export async function startApp(respond: Responder = answer(200)) {
  const server = createServer(async (request, response) => {
    if (app.early) return app.early(response);
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const received = { method: request.method, path: request.url, headers: request.headers, body } as Received;
    app.requests.push(received);
    app.respond(response, received, request);
  });
  // Closing an idle connection races with the Worker's next request, on a busy machine.
  server.keepAliveTimeout = 0;
  const port = await listen(server, 0);
  const app = {
    url: `http://127.0.0.1:${port}/inbound`,
    requests: [] as Received[],
    respond,
    /** If set, answers without reading the request. */
    early: undefined as ((response: ServerResponse) => unknown) | undefined,
    /** Stops listening, so that connections are refused. */
    down() {
      server.close();
      server.closeAllConnections();
    },
    up: () => listen(server, port),
  };
  whenFinished(app.down);
  return app;
}
