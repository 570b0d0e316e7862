// What takes too long to wait for in workerd, on a fake clock.
import { EventEmitter } from "node:events";
import { expect, onTestFinished, test, vi } from "vitest";
import { Listener } from "../../../core/client/listener.js";
import { sha256Hex } from "../../../core/lib/crypto.js";

async function start(handle, concurrency?) {
  const sockets: Socket[] = [];
  class Socket extends EventEmitter {
    sent: string[] = [];
    answersPings = true;
    constructor() {
      super();
      sockets.push(this);
    }
    send(text: string) {
      if (text !== "ping") this.sent.push(JSON.parse(text).type);
      else if (this.answersPings) this.emit("message", "pong");
    }
    close = () => this.emit("close");
    terminate() {}
  }
  const headers = { "X-Postern-SHA256": await sha256Hex("mail") };
  const fetching = vi.spyOn(globalThis, "fetch").mockImplementation(async () => new Response("mail", { headers }));
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date"] });
  onTestFinished(() => {
    vi.useRealTimers();
    fetching.mockRestore();
  });

  const stopping = new AbortController();
  const running = new Listener({
    access: () => ({ url: "http://127.0.0.1", token: "token" }),
    Socket,
    handle,
    concurrency,
    signal: stopping.signal,
    onConnect() {},
    onTrouble() {},
  }).run();
  sockets[0].emit("open");
  const lend = (id: string) =>
    sockets[0].emit("message", JSON.stringify({ type: "mail", id, lease: "b", size: 4, leaseSeconds: 45 }));
  return { sockets, stopping, running, lend };
}

test("a slow mailbox extends its lease, a silent Worker is left, and a verdict waits for the next socket", async () => {
  let finish: (verdict: object) => void;
  const { sockets, stopping, running, lend } = await start(() => new Promise((resolve) => (finish = resolve)));
  lend("a");
  await vi.waitUntil(() => finish);

  await vi.advanceTimersByTimeAsync(61_000);
  expect(sockets.map(({ sent }) => sent)).toEqual([["extend", "extend", "extend", "extend"]]);
  sockets[0].answersPings = false;
  await vi.advanceTimersByTimeAsync(41_000);
  finish({ verdict: "accept" });
  await vi.advanceTimersByTimeAsync(1);
  sockets[1].emit("open");
  stopping.abort();
  await running;
  expect(sockets[1].sent).toEqual(["verdict", "stop"]);
});

test("a mailbox that never ends gives up its place when its lease can be extended no more", async () => {
  const begun: string[] = [];
  const handle = ({ id }) => (begun.push(id) === 1 ? new Promise(() => {}) : Promise.resolve({ verdict: "accept" }));
  const { sockets, stopping, running, lend } = await start(handle, 1);
  lend("hangs");
  await vi.waitUntil(() => begun.length > 0);
  await vi.advanceTimersByTimeAsync(3_600_000);
  lend("next");
  await vi.waitFor(() => expect(sockets[0].sent.filter((type) => type === "verdict")).toHaveLength(2));
  const extensions = sockets[0].sent.length;
  await vi.advanceTimersByTimeAsync(60_000);
  expect([begun, sockets[0].sent.length]).toEqual([["hangs", "next"], extensions]);
  stopping.abort();
  await running;
});
