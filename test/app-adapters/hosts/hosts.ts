// Each host, started on loopback with the sample inbox at /inbound. `parser` puts a body parser in front of it.
import { createServer } from "node:http";
import { buffer, text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { getRequestListener } from "@hono/node-server";
import { build } from "esbuild";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { inbound as forLambda } from "postern-mail/aws-lambda";
import { inbound as forFastify } from "postern-mail/fastify";
import { inbound as forHono } from "postern-mail/hono";
import { inbound as forNode } from "postern-mail/node";
import { listen } from "../../../deployer/lib/ports.js";
import { startRuntime } from "../../../deployer/local/runtime.js";
import { sampleInbox } from "./sample-inbox.js";

export async function serve(listener) {
  const server = createServer(listener);
  const url = `http://127.0.0.1:${await listen(server, 0)}/inbound`;
  return { url, stop: () => server.close().closeAllConnections() };
}

const serveFetch = (handler) => serve(getRequestListener(handler, { overrideGlobalObjects: false }));

/** The sample inbox as a Worker. The bundler is given no Node modules, and workerd no compatibility flag. */
async function bundleForWorkerd({ secret: _, ...options }, parser = false) {
  const contents = `
    import { sampleInbox } from "./sample-inbox.js";
    const inbox = sampleInbox({ ...${JSON.stringify(options)}, secret: (env) => env.SECRET });
    export default { fetch: ${parser} ? (request, env) => request.text().then(() => inbox.fetch(request, env)) : inbox.fetch };`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
    bundle: true,
    write: false,
    logLevel: "error",
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    // Or its `paths` would lead to the source, and not to what was built.
    tsconfigRaw: {},
  });
  return outputFiles[0].text;
}

export const HOSTS = {
  fetch(options, parser) {
    const { fetch } = sampleInbox(options);
    return serveFetch(async (request) => {
      if (parser) await request.text();
      return fetch(request);
    });
  },

  hono(options, parser) {
    const app = new Hono();
    if (parser) app.use((context, next) => context.req.text().then(next));
    return serveFetch(app.all("/inbound", forHono(sampleInbox(options))).fetch);
  },

  "node:http"(options, parser) {
    const handler = forNode(sampleInbox(options));
    return serve(parser ? (request, response) => text(request).then(() => handler(request, response)) : handler);
  },

  express(options, parser) {
    const app = express().use(express.json(), express.urlencoded());
    if (parser) app.use(express.text({ type: "*/*" }));
    return serve(app.use("/inbound", forNode(sampleInbox(options))));
  },

  async fastify(options, parser) {
    const app = Fastify({ forceCloseConnections: true });
    if (parser) app.addHook("onRequest", async (request) => void (await text(request.raw)));
    app.register(forFastify(sampleInbox(options)), { prefix: "/inbound" });
    return { url: `${await app.listen({ host: "127.0.0.1", port: 0 })}/inbound`, stop: () => app.close() };
  },

  async workerd(options, parser) {
    const modules = { "worker.js": await bundleForWorkerd(options, parser) };
    const { url, stop } = await startRuntime({ modules, bindings: { SECRET: options.secret ?? "" } });
    return { url: `${url}/inbound`, stop };
  },
};

/** AWS cannot run here. This stands in for it, with events shaped as @types/aws-lambda has them. */
const gateway = (eventOf) => (options) => {
  const handler = forLambda(sampleInbox(options));
  return serve(async (request, response) => {
    const body = await buffer(request).catch(() => "");
    const result = await handler({ ...eventOf(request), body: body.toString("base64"), isBase64Encoded: true });
    response.writeHead(result.statusCode, result.multiValueHeaders ?? result.headers).end(result.body);
  });
};

export const GATEWAYS = {
  "Lambda function URL": gateway(({ url, headers }) => ({ version: "2.0", rawPath: url, headers })),
  "Lambda behind a REST API": gateway(({ url, headers, headersDistinct }) => ({
    path: url,
    headers,
    multiValueHeaders: headersDistinct,
  })),
};
