// The Email Worker's own CPU, which is what a plan limits. /proc cannot tell it from that of a Durable Object in the
// same process, so the objects get another isolate, and V8's profiler samples only the Worker's.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Miniflare } from "miniflare";
import WebSocket from "ws";
import { importSource, root } from "./tools.js";

const { COMPATIBILITY_DATE, freePort } = await importSource(`
  export { COMPATIBILITY_DATE } from "./deployer/lib/package-files.js";
  export { freePort } from "./deployer/lib/ports.js";`);

const built = (name) => readFileSync(new URL(`dist/${name}`, root), "utf8");

const workerOf = (name, modules, options) => ({
  name,
  compatibilityDate: COMPATIBILITY_DATE,
  modulesRoot: "/",
  modules: Object.entries(modules).map(([file, contents]) => ({ type: "ESModule", path: `/${file}`, contents })),
  ...options,
});

/** Takes the same options as `startMeasured`. */
export async function startSampled({ bindings, store, offload, modules = { "worker.js": built("worker.js") } }) {
  const classes = Object.entries({ ...(store && { LEDGER: "Ledger" }), ...(offload && { OFFLOAD: "Offload" }) });
  const bound = {
    bindings: { ...bindings, SIMULATION_TOKEN: "bench" },
    r2Buckets: store ? ["MAIL"] : [],
    durableObjects: Object.fromEntries(
      classes.map(([name, className]) => [name, { className, scriptName: "objects", useSQLite: true }]),
    ),
  };
  const inspectorPort = await freePort();
  const miniflare = new Miniflare({
    host: "127.0.0.1",
    cf: false,
    inspectorPort,
    handleRuntimeStdio: (...streams) => streams.map((stream) => stream.resume()),
    workers: [
      workerOf("email", { "simulator.js": built("simulator.js"), ...modules }, bound),
      workerOf("objects", { "worker.js": built("worker.js") }, bound),
    ],
  });
  const url = await miniflare.ready;
  const inspector = await connect(`ws://127.0.0.1:${inspectorPort}/core:user:email`);
  await inspector.call("Profiler.enable");
  await inspector.call("Profiler.setSamplingInterval", { interval: 200 });
  return {
    async simulate(envelope, body) {
      return (await fetch(`${url}simulate/bench?${new URLSearchParams(envelope)}`, { method: "POST", body })).json();
    },
    /** How often `work` was sampled, which happens only while the isolate is running. */
    async samples(work) {
      await inspector.call("Profiler.start");
      await work();
      return (await inspector.call("Profiler.stop")).profile.samples.length;
    },
    stop() {
      inspector.close();
      return miniflare.dispose();
    },
  };
}

async function connect(url) {
  const socket = new WebSocket(url);
  const waiting = [];
  socket.on("message", (text) => {
    const { id, result } = JSON.parse(text);
    waiting[id]?.(result);
  });
  await once(socket, "open");
  return {
    call: (method, params) =>
      new Promise((resolve) => socket.send(JSON.stringify({ id: waiting.push(resolve) - 1, method, params }))),
    close: () => socket.terminate(),
  };
}
