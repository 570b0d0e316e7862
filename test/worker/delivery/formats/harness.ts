import { createServer } from "node:http";
import express from "express";
import { afterAll, beforeAll, beforeEach } from "vitest";
import { configBindings } from "../../../../core/config/bindings.js";
import { toBytes } from "../../../../core/lib/bytes.js";
import { listen } from "../../../../deployer/lib/ports.js";
import { type Runtime, startRuntime } from "../../../../deployer/local/runtime.js";
import { answer, type Received } from "../../../support/app.js";
import { SECRET } from "../../../support/worker.js";
import { ENVELOPE, sample } from "./sample.js";

export const KEY = `whsec_${Buffer.from("a key of twenty-four byt").toString("base64")}`;

/** An address of the target of this name. */
export const addressOf = (name: string) => `hidden+t42@${name}.test`;

/** One target for each entry of the table, and the secrets that they need. An entry may give a `path` and a `key`. */
export function targetsOf(table, url: string) {
  const bindings = {};
  const target = Object.entries(table).map(([name, { path = `/${name}`, key = KEY, ...config }], index) => {
    bindings[`SECRET_KEY_${index}`] = key;
    return { match: `*@${name}.test`, url: new URL(path, url).href, secret_env: `KEY_${index}`, ...config };
  });
  return { target, bindings };
}

/**
 * One Worker for all the tests of a file, and an Express app behind it that records requests.
 * At `/urlencoded` the app is one that was written for Mailgun, and the body is what Express made of it.
 */
export function shareWorker(table) {
  const app = { requests: [] as Received[], respond: answer(200) };
  const record = (request, response) => {
    app.requests.push(request);
    app.respond(response, request, request);
  };
  const limit = "100mb";
  const server = createServer(
    express()
      .post("/urlencoded", express.urlencoded({ limit }), record)
      .use(express.raw({ type: "*/*", limit }), record),
  );
  let runtime: Runtime;

  beforeAll(async () => {
    const { target, bindings } = targetsOf(table, `http://127.0.0.1:${await listen(server, 0)}`);
    runtime = await startRuntime({ bindings: { INGRESS_SECRET: SECRET, ...configBindings({ target }), ...bindings } });
  });
  beforeEach(() => {
    Object.assign(app, { requests: [], respond: answer(200) });
  });
  afterAll(async () => {
    await runtime?.stop();
    server.close();
  });

  /** Gives what the sender is told. */
  const send = async (name: string, raw: Uint8Array | string = sample(), envelope = {}) =>
    (await runtime.simulate({ from: ENVELOPE.from, to: addressOf(name), ...envelope }, toBytes(raw))).outcome;

  /** Sends a message that must be accepted, and gives the request that the app got. */
  async function post(...message: Parameters<typeof send>) {
    const outcome = await send(...message);
    if (outcome.kind !== "accepted") throw new Error(`${outcome.kind}: ${outcome.reason}`);
    return app.requests.at(-1);
  }
  return { app, send, post };
}

export const jsonOf = ({ body }) => JSON.parse(body.toString());

/** Read by Node's own parser. A repeated name is an error. */
export async function formOf({ headers, body }) {
  const form = await new Response(body, { headers: { "Content-Type": headers["content-type"] } }).formData();
  const fields = {};
  for (const [name, value] of form) {
    if (name in fields) throw new Error(`The form has "${name}" twice.`);
    fields[name] = typeof value === "string" ? value : [value.name, value.type, Buffer.from(await value.arrayBuffer())];
  }
  return fields;
}

export const loginOf = ({ headers }) => Buffer.from(headers.authorization.replace(/^Basic /, ""), "base64").toString();
