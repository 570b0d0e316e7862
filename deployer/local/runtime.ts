// The only file that talks to Miniflare, so that a new major version of it is one change.
import type { ChildProcess } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import type { MiniflareOptions, WorkerOptions } from "miniflare";
import { BINDING } from "../../core/config/bindings.js";
import { type Bytes, toBytes } from "../../core/lib/bytes.js";
import { randomHex } from "../../core/lib/crypto.js";
import { PosternError } from "../../core/lib/errors.js";
import { SIMULATION_PATH, type SimulatedMessage, type Simulation } from "../../core/simulation/email-routing.js";
import type { CarriedTurn, Keep } from "../../core/simulation/outbox.js";
import { builtFile, COMPATIBILITY_DATE } from "../lib/package-files.js";
import { freePort, LOOPBACK } from "../lib/ports.js";

export const MINIFLARE_VERSION = "4.20260426.0";

export interface RuntimeOptions {
  /** The Worker's variables and secrets. */
  bindings: Record<string, string>;
  /** Binds MAIL, LEDGER and PUBLIC_URL. With no `directory`, what is stored ends with the runtime. */
  store?: { directory?: string } | undefined;
  /** Binds OFFLOAD. */
  offload?: boolean | undefined;
  /** The default is any free one. */
  port?: number | undefined;
  /** Source text by file name, to run in place of the shipped bundle. The entry is `worker.js`. */
  modules?: Record<string, string> | undefined;
  /** The source text of a Worker to bind as APP. */
  app?: string | undefined;
  /** Called with each line that the Worker, or workerd itself, prints. */
  onLog?: ((line: string) => void) | undefined;
}

/** A Worker running in workerd. */
export interface Runtime {
  /** Where its `fetch` handler is served, on loopback. */
  url: string;
  /** The id of workerd's process. */
  pid: number | undefined;
  /** Calls its `email` handler. */
  simulate(message: SimulatedMessage, raw: Uint8Array): Promise<Simulation>;
  /** Calls its `queue` handler. Gives the seconds after which it wants each message again, or null where it took it. */
  queue(messages: { body: unknown; attempts?: number }[]): Promise<(number | null)[]>;
  /** Records a message that the outbox has caught. */
  keep: Keep;
  /** Takes over what version 0.2 kept in files. `bytes` has each sent message under its id. */
  carryOver(turns: CarriedTurn[], bytes: Record<string, Bytes>): Promise<void>;
  /** Makes its port send the outbox's clients on to this one. */
  leadToOutbox(url: string): Promise<void>;
  stop(): Promise<void>;
}

/** The port must be chosen before workerd starts, and another program can take it in between. */
export async function startRuntime(options: RuntimeOptions, tries = 3): Promise<Runtime> {
  return startOnFreePort(options).catch((error) => {
    if (error.code !== "ERR_ADDRESS_IN_USE" || tries <= 1) throw error;
    return startRuntime(options, tries - 1);
  });
}

async function startOnFreePort(options: RuntimeOptions): Promise<Runtime> {
  const { Miniflare } = loadMiniflare();
  const port = await freePort(options.port, "--worker-port");
  const url = `http://${LOOPBACK}:${port}`;
  const token = randomHex(16);
  const miniflare = new Miniflare(
    miniflareOptions(options, port, { [BINDING.publicUrl]: url, SIMULATION_TOKEN: token }),
  );
  const pid = await workerdStartedBy(miniflare.ready, port).catch(async (error) => {
    await miniflare.dispose().catch(() => {});
    throw error;
  });

  async function post<T>(path: string, body: BodyInit): Promise<T> {
    const response = await fetch(`${url}${SIMULATION_PATH}/${token}${path}`, { method: "POST", body });
    if (!response.ok) throw new Error(`workerd answered ${response.status}: ${await response.text()}`);
    return response.json();
  }
  const simulate: Runtime["simulate"] = (message, raw) => {
    const query = new URLSearchParams(Object.entries(message).map(([name, value]) => [name, String(value)]));
    return post(`?${query}`, toBytes(raw));
  };
  return {
    url,
    pid,
    simulate,
    queue: (messages) => post("/queue", JSON.stringify(messages)),
    keep: ({ envelope, raw }, via) => post("/keep", formOf({ envelope, via }, { raw })),
    carryOver: (turns, bytes) => post("/carry-over", formOf(turns, bytes)),
    leadToOutbox: (outboxUrl) => post("/outbox-url", outboxUrl),
    stop: () => miniflare.dispose(),
  };
}

function formOf(about: unknown, files: Record<string, Bytes>): FormData {
  const form = new FormData();
  form.set("about", JSON.stringify(about));
  for (const [name, bytes] of Object.entries(files)) form.set(name, new Blob([bytes]));
  return form;
}

/** Miniflare does not say which process it started, but Node announces each one. */
async function workerdStartedBy(starting: Promise<unknown>, port: number): Promise<number | undefined> {
  const children: ChildProcess[] = [];
  const note = (event: unknown): void => void children.push((event as { process: ChildProcess }).process);
  subscribe("child_process", note);
  await starting.finally(() => unsubscribe("child_process", note));
  return children.findLast(({ spawnargs }) => spawnargs?.some((argument) => argument.endsWith(`:${port}`)))?.pid;
}

/** Required, since `import` would first scan its megabytes of CommonJS for exports, which nearly doubles the time. */
function loadMiniflare(): typeof import("miniflare") {
  try {
    return createRequire(import.meta.url)("miniflare");
  } catch (cause) {
    throw new PosternError("configuration", "Local mode needs Miniflare, which is not installed or does not load.", {
      hint: `Run: npm install --save-dev --include=optional miniflare@${MINIFLARE_VERSION}`,
      cause,
    });
  }
}

function miniflareOptions(options: RuntimeOptions, port: number, own: Record<string, string>): MiniflareOptions {
  const { bindings, store, offload, app, onLog = () => {} } = options;
  const read = (name: string): string => readFileSync(builtFile(name), "utf8");
  const modules = { "simulator.js": read("simulator.js"), ...(options.modules ?? { "worker.js": read("worker.js") }) };
  const postern = {
    ...workerOptions("postern", modules),
    // Unless it is given a resolver, the Worker asks itself and gets no answer. It never asks the public one.
    bindings: { [BINDING.dnsUrl]: `http://${LOOPBACK}:${port}/no-dns`, ...bindings, ...own },
    ...(app && { serviceBindings: { [BINDING.service]: "app" } }),
    ...(store && { r2Buckets: [BINDING.bucket] }),
    durableObjects: {
      ...(store && { [BINDING.ledger]: { className: "Ledger", useSQLite: true } }),
      ...(offload && { [BINDING.offload]: { className: "Offload", useSQLite: true } }),
    },
  };
  return {
    host: LOOPBACK,
    port,
    // Otherwise Miniflare asks Cloudflare for a sample `request.cf`.
    cf: false,
    defaultPersistRoot: store?.directory,
    handleRuntimeStdio(stdout: Readable, stderr: Readable) {
      for (const input of [stdout, stderr]) createInterface({ input }).on("line", onLog);
    },
    workers: app ? [postern, workerOptions("app", { "app.js": app })] : [postern],
  };
}

function workerOptions(name: string, modules: Record<string, string>): WorkerOptions {
  return {
    name,
    compatibilityDate: COMPATIBILITY_DATE,
    modulesRoot: "/",
    modules: Object.entries(modules).map(([file, contents]) => ({ type: "ESModule", path: `/${file}`, contents })),
  };
}
