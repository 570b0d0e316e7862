import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { connect, createServer } from "node:http2";
import { text } from "node:stream/consumers";
import express from "express";
import Fastify from "fastify";
import { expect, onTestFinished, test } from "vitest";
import { inbound as forFastify } from "../../../app-adapters/hosts/fastify.js";
import { inbound } from "../../../app-adapters/hosts/node.js";
import { MiB } from "../../../core/lib/bytes.js";
import { listen } from "../../../deployer/lib/ports.js";
import { eventually } from "../../support/worker.js";
import { answerOf, gate, recordingInbox, signed } from "../requests.js";
import { HOSTS, serve } from "./hosts.js";

async function urlOf(starting) {
  const { url, stop } = await starting;
  onTestFinished(stop);
  return url;
}

const keepRawBody = (request, _response, bytes) => Object.assign(request, { rawBody: bytes });
const countBytes = (request, _response, next) => {
  request.on("data", () => {});
  next();
};

test.each([
  ["express.raw", express.raw({ type: "*/*" })],
  ["a parser that keeps rawBody", express.text({ type: "*/*", verify: keepRawBody })],
  ["a logger that listens to the stream", countBytes],
])("the bytes are still there after %s", async (_, middleware) => {
  const { inbox, mails } = recordingInbox();
  const init = await signed({ raw: Buffer.from("Subject: caf\xe9\n\n", "latin1") });
  const response = await fetch(await urlOf(serve(express().use(middleware, inbound(inbox)))), init);
  expect(response.status).toBe(200);
  expect([...mails[0].raw]).toEqual([...init.body]);
});

test("a stream that was set to give text counts as consumed", async () => {
  const { inbox, errors } = recordingInbox();
  const url = await urlOf(serve((request, response) => inbound(inbox)(request.setEncoding("utf8"), response)));
  expect((await fetch(url, await signed())).status).toBe(503);
  expect(errors).toMatchObject([{ code: "body_consumed" }]);
});

test.each([
  { method: "GET" },
  { method: "HEAD" },
  { method: "TRACE" },
  { method: "OPTIONS", path: "*" },
  { method: "POST", headers: { Host: "not a host" } },
  { method: "POST", headers: { Host: "[:99999999" } },
  { method: "POST", path: "//user:password@/%" },
])("an odd request is refused like any other: %j", async (options) => {
  const url = await urlOf(serve(inbound(recordingInbox().inbox)));
  const [response] = await once(httpRequest(url, options).end(), "response");
  expect(response.resume().statusCode).toBe(401);
});

test("an upload that breaks off reaches no mailbox, and the handler still ends", async () => {
  const { inbox, mails, errors } = recordingInbox();
  const [arrived, ended] = [gate(), gate()];
  const url = await urlOf(serve((...exchange) => arrived.open(void inbound(inbox)(...exchange).then(ended.open))));
  const { headers, body } = await signed();
  const request = httpRequest(url, { method: "POST", headers }).on("error", () => {});
  request.write(body);
  await arrived;
  request.destroy();
  await ended;
  expect({ mails, errors }).toMatchObject({ mails: [], errors: [{ code: "body_unreadable" }] });
});

test("an answer that middleware has already sent is left alone", async () => {
  const ended = gate();
  const { inbox, mails } = recordingInbox({}, () => timedOut());
  let timedOut;
  const listener = (request, response) => {
    timedOut = () => response.writeHead(504).end();
    ended.open(inbound(inbox)(request, response));
  };
  expect((await fetch(await urlOf(serve(listener)), await signed())).status).toBe(504);
  await ended;
  expect(mails).toHaveLength(1);
});

test.each(["node:http", "express", "fastify"])(
  "%s lets a client that will close the connection finish its upload after a refusal",
  async (name) => {
    const url = await urlOf(HOSTS[name]({ secret: undefined }));
    const { headers, body } = await signed({ raw: new Uint8Array(20 * MiB), headers: { Connection: "close" } });
    const request = httpRequest(url, { method: "POST", headers });
    const answered = once(request.end(body), "response").then(([response]) => text(response));
    // A reset shows as an error, which comes before "close".
    const [answer] = await Promise.all([answered, once(request, "close")]);
    expect(answer).toContain("The inbox has no secret.");
  },
);

test("HTTP/2's compatibility API works too", async () => {
  const { inbox, mails } = recordingInbox();
  const server = createServer(inbound(inbox));
  const client = connect(`http://127.0.0.1:${await listen(server, 0)}`);
  onTestFinished(() => client.close(() => server.close()));
  const { headers, body } = await signed();
  expect(await text(client.request({ ":method": "POST", ...headers }).end(body))).toBe("Accepted.");
  expect(mails).toHaveLength(1);
});

test("inbox.fetch as an Express handler logs which adapter to use", async () => {
  const { inbox, errors } = recordingInbox();
  const url = await urlOf(serve(express().use(inbox.fetch)));
  const request = httpRequest(url, { method: "POST" }).on("error", () => {});
  onTestFinished(() => request.destroy());
  request.end();
  await eventually(() => expect(errors[0].hint).toContain("postern-mail/node"));
});

test("Fastify's other routes keep their parsers, its hooks run, and inject works", async () => {
  const app = Fastify({ bodyLimit: 100 });
  app.addHook("onSend", async (_request, reply) => void reply.header("X-Hook", "ran"));
  app.register(forFastify(recordingInbox().inbox), { prefix: "/inbound" });
  app.post("/echo", async (request) => request.body);

  const { headers, body } = await signed();
  const response = await app.inject({ method: "POST", url: "/inbound", headers, body: Buffer.from(body) });
  expect(response).toMatchObject({ statusCode: 200, body: "Accepted.", headers: { "x-hook": "ran" } });
  expect((await app.inject({ method: "POST", url: "/echo", body: { a: 1 } })).json()).toEqual({ a: 1 });
});

test("Fastify leaves the body alone whatever its type", async () => {
  const url = await urlOf(HOSTS.fastify({ secret: "other" }));
  const init = await signed({ secret: "other", headers: { "Content-Type": "application/json" } });
  expect((await answerOf(await fetch(url, init))).verdict).toBe("accept");
});
