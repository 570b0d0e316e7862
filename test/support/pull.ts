// Listeners for a Worker with a pull target: the library's, and a bare socket.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { expect, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { type ListenOptions, listen } from "../../app-adapters/client/index.js";
import type { Inbox } from "../../app-adapters/index.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import type { Notice } from "../../core/protocol/pull.js";
import type { RuntimeOptions } from "../../deployer/local/runtime.js";
import { startStore } from "./store.js";
import { eventually } from "./worker.js";

export const PULL_TOKEN = "the-token-of-the-pull-target";
export const bearer = (token = PULL_TOKEN) => ({ Authorization: `Bearer ${token}` });

export async function startPull(config: EnvironmentConfig = {}, options: Partial<RuntimeOptions> = {}) {
  const bindings = { SECRET_POSTERN_PULL_TOKEN: PULL_TOKEN, ...options.bindings };
  const store = await startStore({ pull: true, ...config }, { ...options, bindings });
  const call = (path: string, body?: object, token?: string) =>
    fetch(`${store.url}/pull/${path}`, { method: "POST", headers: bearer(token), body: JSON.stringify(body) });
  return {
    ...store,
    call,
    lease: async (limit = 1, token?: string): Promise<Notice[]> =>
      (await (await call(`lease?limit=${limit}`, {}, token)).json()).messages,
    bytes: ({ id, lease }: Notice, token?: string) =>
      fetch(`${store.url}/pull/messages/${id}/${lease}`, { headers: bearer(token) }),
  };
}

/** Resolves once it is connected. It stops when the test ends. */
export async function startListener(inbox: Inbox, url: string, options: Partial<ListenOptions> = {}) {
  const controller = new AbortController();
  const seen = { connections: 0, troubles: [] as string[] };
  const done = listen(inbox, {
    url,
    token: PULL_TOKEN,
    signal: controller.signal,
    onConnect: () => seen.connections++,
    onRetry: (error) => seen.troubles.push(String(error)),
    ...options,
  });
  onTestFinished(() => controller.abort());
  await Promise.race([done, eventually(() => expect(seen.connections).toBeGreaterThan(0))]);
  const stop = () => {
    controller.abort();
    return done;
  };
  return { seen, stop };
}

/** A listener that does only what the test does. */
export async function openSocket(url: string, limit = 1, token?: string) {
  const socket = new WebSocket(`${url.replace("http", "ws")}/pull/socket?limit=${limit}`, { headers: bearer(token) });
  const notices: Notice[] = [];
  socket.on("message", (data) => String(data) !== "pong" && notices.push(JSON.parse(String(data))));
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  socket.on("error", () => {});
  return {
    socket,
    notices,
    notice: (index = 0) => eventually(() => notices[index] ?? expect.fail("No notice has come.")),
    say: (type: string, { id, lease }: Notice, more = {}) => socket.send(JSON.stringify({ type, id, lease, ...more })),
  };
}

/** The network between a listener and the Worker. A test may cut it, point it elsewhere, or spoil what comes back. */
export async function startNetwork(to: string) {
  const sockets = new Set<Socket>();
  const server = createServer((near) => {
    const far = connect(Number(new URL(network.to).port), "127.0.0.1");
    near.pipe(far);
    far.on("data", (chunk) => near.write(network.alter(chunk)));
    for (const socket of [near, far]) {
      sockets.add(socket);
      socket.on("error", () => {});
      socket.on("close", () => {
        sockets.delete(socket);
        (socket === near ? far : near).end();
      });
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const network = {
    to,
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    alter: (chunk: Buffer) => chunk,
    cut() {
      for (const socket of sockets) socket.destroy();
    },
  };
  onTestFinished(() => {
    server.close();
    network.cut();
  });
  return network;
}
