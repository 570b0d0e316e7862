// Runs what was uploaded in workerd: the same bytes, with the same bindings. None starts until it is called.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const require = createRequire(import.meta.url);
const TOKEN = "stand-in";

/** Where the simulator's `send_email` binding posts each message. */
export const BINDING_HOST = "send-email.invalid";

/** Calls the `email` handler of the Worker at `url`, and gives what the sender is told. */
export async function email(url, envelope, raw) {
  const response = await fetch(`${url}/simulate/${TOKEN}?${new URLSearchParams(envelope)}`, {
    method: "POST",
    body: raw,
  });
  return (await response.json()).outcome;
}

export class Runtimes {
  #running = new Map();
  #bucketUsers = new Map();
  #folder;
  #restarting;

  /** `outbound` answers the Worker's requests, and `onLog` gets a Worker's name and each line that it prints. */
  constructor(account, { outbound, onLog }) {
    Object.assign(this, { account, outbound, onLog });
  }

  /** Where the live version's `fetch` handler is served. */
  async urlOf(name) {
    return (await (await this.#live(name)).ready).origin;
  }

  /** Puts a message on a queue that this Worker reads. Miniflare's queues forget what they hold at a restart. */
  async enqueue(name, queue, body) {
    await (await (await this.#live(name)).getQueueProducer(queue)).send(body);
  }

  /** A bucket's contents, through the last Worker that ran with it. Undefined if none has, and so it is empty. */
  async bucket(bucketName) {
    const { name, worker, binding } = this.#bucketUsers.get(bucketName) ?? {};
    await this.#restarting;
    return worker && (await this.#instance(name, worker)).getR2Bucket(binding);
  }

  async #live(name) {
    await this.#restarting;
    return this.#instance(name, { ...this.account.workers.get(name) });
  }

  #instance(name, worker) {
    if (!this.#running.has(worker.versionId)) {
      // Earlier versions go on, as they briefly do on Cloudflare, unless this one must take over their ledger.
      const earlier = worker.classes.length > 0 ? worker.versions.map(({ versionId }) => versionId) : [];
      const started = this.#stop(earlier).then(() => this.#start(name, worker));
      this.#running.set(worker.versionId, started);
      for (const { bucket_name, name: binding } of worker.bindings) {
        if (bucket_name) this.#bucketUsers.set(bucket_name, { name, worker, binding });
      }
    }
    return this.#running.get(worker.versionId);
  }

  /** Ends the calls and sockets that a Worker has open. It starts again when it is next called. */
  restart(name) {
    const { versionId } = this.account.workers.get(name);
    this.#restarting = Promise.all([this.#restarting, this.#stop([versionId])]);
  }

  async close() {
    await this.#restarting;
    await this.#stop([...this.#running.keys()]);
    if (this.#folder) rmSync(this.#folder, { recursive: true, force: true });
  }

  async #stop(versionIds) {
    const stopping = versionIds.map((id) => this.#running.get(id));
    for (const id of versionIds) this.#running.delete(id);
    await Promise.all(stopping.map(async (started) => (await started)?.dispose()));
  }

  #start(name, { id, code, metadata, bindings }) {
    const { Miniflare, Response } = require("miniflare");
    const ofType = (pattern, value) =>
      Object.fromEntries(bindings.filter(({ type }) => pattern.test(type)).map((bound) => [bound.name, value(bound)]));
    const simulator = readFileSync(new URL("../../../dist/simulator.js", import.meta.url), "utf8");
    const modules = { "/simulator.js": simulator, "/worker.js": code };
    const sends = bindings.some(({ type, name }) => type === "send_email" && name === "EMAIL");
    const queues = this.account.queuesReadBy(name);
    this.#folder ??= mkdtempSync(join(tmpdir(), "postern-stand-in-"));
    return new Miniflare({
      name,
      host: "127.0.0.1",
      port: 0,
      cf: false,
      compatibilityDate: metadata.compatibility_date,
      modulesRoot: "/",
      modules: Object.entries(modules).map(([path, contents]) => ({ type: "ESModule", path, contents })),
      bindings: {
        ...ofType(/_text$/, ({ text }) => text),
        SIMULATION_TOKEN: TOKEN,
        ...(sends && { SIMULATED_SENDING_URL: `https://${BINDING_HOST}/` }),
      },
      queueProducers: queues.map(({ queue_name }) => queue_name),
      queueConsumers: Object.fromEntries(
        queues.map(({ queue_name, consumers: [{ settings }] }) => [
          queue_name,
          { maxRetries: settings.max_retries, maxBatchTimeout: 0 },
        ]),
      ),
      r2Buckets: ofType(/^r2_bucket$/, ({ bucket_name }) => bucket_name),
      durableObjects: ofType(/^durable_object/, ({ class_name }) => ({ className: class_name, useSQLite: true })),
      r2Persist: join(this.#folder, "r2"),
      // A ledger goes with its Worker, and a bucket stays.
      durableObjectsPersist: join(this.#folder, id),
      outboundService: async (request) => {
        const { url, method } = request;
        const init = { method, headers: [...request.headers], body: request.body && (await request.arrayBuffer()) };
        const response = await this.outbound(new Request(url, init));
        // As on Cloudflare, a host that is down is a status.
        if (!response) return new Response("", { status: 530 });
        return new Response(response.body && (await response.arrayBuffer()), {
          status: response.status,
          headers: [...response.headers],
        });
      },
      handleRuntimeStdio: (...streams) => {
        for (const input of streams) createInterface({ input }).on("line", (line) => this.onLog(name, line));
      },
    });
  }
}
