// A stateful stand-in for the parts of Cloudflare's API that the deployer and Wrangler use.
// Codes that the deployer does not act on are illustrative.
import { once } from "node:events";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { Account, TOKEN } from "./account.js";
import { check, failure, needs, paged, Refusal, success } from "./envelope.js";
import { Logs, logRoutes } from "./logs.js";
import { mailRoutes, receive, sendForBinding } from "./mail.js";
import { queueRoutes } from "./queues.js";
import { BINDING_HOST, Runtimes } from "./runtimes.js";
import { bucketRoutes, workerRoutes } from "./workers.js";
import { zoneRoutes } from "./zones.js";

export { ACCOUNT_ID, TOKEN } from "./account.js";
export { failure } from "./envelope.js";

const BASE = "/client/v4";
/** These are posted, but change nothing that lasts. */
const READING = /\/(?:graphql|telemetry\/query|tails)\b/;

export async function startCloudflare({ port = 0 } = {}) {
  const account = new Account();
  const logs = new Logs();
  const runtimes = new Runtimes(account, { outbound: answerFor, onLog: (name, line) => logs.add(name, { line }) });
  const cloudflare = {
    account,
    logs,
    runtimes,
    /** Takes a message for `{ from, to }` as Email Routing does, and gives what the sender is told. */
    receive: (envelope, raw) => receive(account, runtimes, envelope, raw),
    /** Whether a request to a Worker's workers.dev address runs that Worker. Starting one takes a second. */
    servesWorkersDev: false,
    /** Every call to the API, as `{ method, path, query, json }`. */
    calls: [],
    writes: () => cloudflare.calls.filter(({ method, path }) => method !== "GET" && !READING.test(path)),
    /** Replace it to inject faults. `answer()` carries the call out; returning "reset" drops the connection. */
    intercept: (_call, answer) => answer(),
    /** What answers for each public host name, as `(request) => response`. See loopback-only.js. */
    hosts: new Map(),
    /** Has a server on this machine answer for a public host name. */
    serve: (host, origin) => cloudflare.hosts.set(host, (request) => relay(request, origin)),
  };

  const api = apiOf(cloudflare);

  const nameAt = (host) => host.replace(`.${account.workersDevLabel}.workers.dev`, "");

  /** Where the Worker with this workers.dev address runs, if it is served. */
  async function workerAt(host) {
    const name = nameAt(host);
    const isServed = cloudflare.servesWorkersDev && Date.now() >= account.workersDevFrom;
    return isServed && account.workers.get(name)?.onWorkersDev && runtimes.urlOf(name);
  }

  async function answerFor(request) {
    const { host } = new URL(request.url);
    // An app's sender calls Cloudflare by its real name.
    if (host === "api.cloudflare.com") return app.fetch(request);
    if (host === BINDING_HOST) return sendForBinding(cloudflare, request);
    if (account.zones.some(({ name, fightsBots }) => fightsBots && `.${host}`.endsWith(`.${name}`))) {
      return new Response("<title>Just a moment...</title>", { status: 403, headers: { "cf-mitigated": "challenge" } });
    }
    const worker = await workerAt(host);
    if (!worker) return cloudflare.hosts.get(host)?.(request);
    const response = await relay(request, worker);
    logs.add(nameAt(host), { request: { url: request.url, method: request.method } });
    return response;
  }

  const app = new Hono();
  app.post("/mail", async (c) => c.json(await cloudflare.receive(c.req.query(), await c.req.arrayBuffer())));
  app.get("/state", (c) =>
    c.json({ ...account, tokens: undefined, workers: summaries(account), buckets: [...account.buckets] }),
  );
  app.all("/hosts/*", async (c) => {
    const url = publicUrl(c.req.url);
    const { method, headers } = c.req.raw;
    const body = method === "GET" ? undefined : await c.req.arrayBuffer();
    return (await answerFor(new Request(url, { method, headers, body }))) ?? reset(c);
  });
  app.all(`${BASE}/*`, async (c) => {
    const { method, url, headers } = c.req.raw;
    const body = method === "GET" ? undefined : Buffer.from(await c.req.arrayBuffer());
    const json = body?.length && headers.get("Content-Type") === "application/json" ? JSON.parse(body) : undefined;
    const call = { method, path: c.req.path.slice(BASE.length), query: c.req.query(), json };
    cloudflare.calls.push(call);
    const response = await cloudflare.intercept(call, async () =>
      api.fetch(new Request(url, { method, headers, body })),
    );
    return response === "reset" ? reset(c) : response;
  });

  const server = serve({ fetch: app.fetch, port, hostname: "127.0.0.1", overrideGlobalObjects: false });
  server.on("upgrade", async (request, stream, head) => {
    if (!request.url.startsWith("/hosts/")) return logs.follow(request, stream, head);
    const url = publicUrl(request.url);
    const worker = await workerAt(url.host);
    return worker ? relaySocket(url, request, stream, worker) : stream.destroy();
  });
  await once(server, "listening");
  const origin = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(cloudflare, {
    origin,
    /** Answers a call to the API within this process. */
    fetch: app.fetch,
    /** The variables that point a command at this stand-in. */
    env: {
      CLOUDFLARE_API_BASE_URL: origin + BASE,
      CLOUDFLARE_API_TOKEN: TOKEN,
      CLOUDFLARE_ACCOUNT_ID: account.id,
      NODE_OPTIONS: `--import=${new URL("loopback-only.js", import.meta.url)}`,
    },
    async close() {
      logs.disconnect();
      server.close().closeAllConnections();
      await runtimes.close();
    },
  });
}

async function relay(request, origin) {
  const { method, body } = request;
  // fetch would unpack a compressed answer and leave its headers as they were.
  const headers = { ...Object.fromEntries(request.headers), "accept-encoding": "identity" };
  const init = { method, headers, body: body && (await request.arrayBuffer()), redirect: "manual" };
  return fetch(request.url.replace(new URL(request.url).origin, origin), init).catch(() => undefined);
}

function relaySocket({ pathname, search }, { headers }, stream, origin) {
  const worker = connect(new URL(origin).port, "127.0.0.1");
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  worker.write(`GET ${pathname}${search} HTTP/1.1\r\n${lines.join("")}\r\n`);
  pipeline(stream, worker, stream, () => {});
}

const publicUrl = (url) => new URL(url.replace(/^.*?\/hosts\//, "https://"));

function reset(c) {
  c.env.incoming.socket.destroy();
  return c.body(null);
}

const summaries = ({ workers }) =>
  Object.fromEntries(
    [...workers].map(([name, { code, metadata, versions, ...rest }]) => [name, { ...rest, bytes: code.length }]),
  );

function apiOf(cloudflare) {
  const { account, logs } = cloudflare;
  const verify = (kind) => (c) => {
    check(c.get("token").kind === kind, 401, 1000, "Invalid API Token");
    return success({ id: "token", status: c.get("token").status });
  };
  const app = new Hono().basePath(BASE);
  app.use((c, next) => {
    const token = account.tokens.get(c.req.header("Authorization")?.replace("Bearer ", ""));
    check(token && (token.status === "active" || c.req.path.endsWith("/verify")), 401, 1000, "Invalid API Token");
    c.set("token", token);
    return next();
  });
  app.get("/user/tokens/verify", verify("user"));
  app.route("/zones", zoneRoutes(account));
  app.use("/accounts/:id/*", (c, next) => {
    check(c.req.param("id") === account.id, 403, 10000, "Authentication error");
    return next();
  });
  app.get("/accounts/:id/tokens/verify", verify("account"));
  app.get("/accounts/:id/email/routing/addresses", needs("Email Routing Addresses Read"), (c) =>
    paged(c, account.destinations),
  );
  app.route("/", mailRoutes(cloudflare));
  app.route("/accounts/:id", queueRoutes(cloudflare));
  app.route("/accounts/:id/workers", logRoutes(account, logs));
  app.route("/accounts/:id/workers", workerRoutes(account));
  app.route("/accounts/:id/r2/buckets", bucketRoutes(cloudflare));
  app.notFound(() => failure({ status: 404, code: 7003, message: "No route for that URI" }));
  app.onError((error) => failure(error instanceof Refusal ? error : { status: 400, code: 0, message: String(error) }));
  return app;
}
