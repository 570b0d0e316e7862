// What Workers print: live over a tail's WebSocket, and stored.
import { Hono } from "hono";
import { WebSocketServer } from "ws";
import { newId } from "./account.js";
import { check, needs, success } from "./envelope.js";

export class Logs {
  /** By id, each with its Worker's `name`, and its `socket` once that has said how to log. */
  tails = new Map();
  stored = [];
  /** A new tail misses what happens for this long. On Cloudflare it is some seconds. */
  deafMs = 0;
  /** Given the name of a Worker for which a tail is made. On Cloudflare, that may restart its Durable Objects. */
  onTail = () => {};

  /** A line that a Worker printed, or with no `line` an invocation that printed nothing. */
  add(name, { line, outcome = "ok", rcptTo, request, exception, cpuTime, timestamp = Date.now() }) {
    const source = line?.startsWith("{") ? JSON.parse(line) : (line ?? {});
    const $workers = { scriptName: name, outcome };
    this.stored.push({
      timestamp,
      dataset: "cloudflare-workers",
      source,
      $metadata: { id: newId(), service: name },
      $workers,
    });
    const logs = line ? [{ message: [line], level: "log", timestamp }] : [];
    const exceptions = exception ? [{ name: "Error", message: exception, timestamp }] : [];
    const event = JSON.stringify({
      outcome,
      cpuTime,
      eventTimestamp: timestamp,
      event: { rcptTo, request },
      logs,
      exceptions,
    });
    for (const tail of this.tails.values()) {
      if (tail.name === name && Date.now() >= tail.hearsFrom) tail.socket?.send(Buffer.from(event));
    }
  }

  /** Breaks every connection, as an expiry does. */
  disconnect() {
    for (const { socket } of this.tails.values()) socket?.terminate();
  }

  follow(request, stream, head) {
    const tail = this.tails.get(request.url.split("/").at(-1));
    if (!tail || request.headers["sec-websocket-protocol"] !== "trace-v1") return stream.destroy();
    new WebSocketServer({ noServer: true }).handleUpgrade(request, stream, head, (socket) => {
      socket.on("error", () => {});
      socket.on("message", (data) => {
        if (String(data) === '{"debug":false}') tail.socket = socket;
      });
    });
  }
}

export function logRoutes(account, logs) {
  const app = new Hono();
  app.post("/scripts/:name/tails", needs("Workers Scripts Write"), (c) => {
    const [id, name] = [newId(), c.req.param("name")];
    check(account.workers.has(name), 404, 10007, "This Worker does not exist on your account.");
    logs.tails.set(id, { name, hearsFrom: Date.now() + logs.deafMs });
    logs.onTail(name);
    const expires_at = new Date(Date.now() + 3_600_000).toISOString();
    return success({ id, url: `ws://${new URL(c.req.url).host}/tails/${id}`, expires_at });
  });
  app.delete("/scripts/:name/tails/:tail", needs("Workers Scripts Write"), (c) => {
    logs.tails.get(c.req.param("tail"))?.socket?.terminate();
    check(logs.tails.delete(c.req.param("tail")), 404, 10000, "No such tail");
    return success(null);
  });
  app.post("/observability/telemetry/query", needs("Workers Observability Write"), async (c) => {
    const { timeframe, limit, offset, parameters } = await c.req.json();
    const service = parameters.filters.find(({ key }) => key === "$metadata.service")?.value;
    const found = logs.stored
      .filter(
        ({ timestamp, $metadata }) =>
          $metadata.service === service && timestamp >= timeframe.from && timestamp <= timeframe.to,
      )
      .reverse();
    const start = found.findIndex(({ $metadata }) => $metadata.id === offset) + 1;
    return success({ events: { events: found.slice(start, start + limit) } });
  });
  return app;
}
