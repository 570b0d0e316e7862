// Starting workerd costs more than most tests do, so the tests of a file take turns in one. See turns.workerd.js.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { afterAll, vi } from "vitest";
import { builtFile } from "../../deployer/lib/package-files.js";
import { type Runtime, type RuntimeOptions, startRuntime } from "../../deployer/local/runtime.js";

interface Host {
  runtime: Runtime;
  onLog: (line: string) => void;
}

/** By the source text of the Worker's entry, which is undefined for the shipped one. */
const idle = new Map<string | undefined, Host>();
afterAll(async () => {
  await Promise.all([...idle.values()].map(({ runtime }) => runtime.stop()));
  idle.clear();
});

async function startHost(modules: RuntimeOptions["modules"]): Promise<Host> {
  const host: Host = { runtime: undefined, onLog() {} };
  host.runtime = await startRuntime({
    bindings: {},
    store: {},
    modules: {
      ...modules,
      "worker.js": readFileSync(new URL("turns.workerd.js", import.meta.url), "utf8"),
      "inner.js": modules?.["worker.js"] ?? readFileSync(builtFile("worker.js"), "utf8"),
    },
    onLog: (line) => host.onLog(line),
  });
  return host;
}

/** As `startRuntime`. `release` hands the workerd on to the next test, or stops it if this one left work running. */
export async function takeTurn({ bindings, store, modules, onLog }: RuntimeOptions) {
  const entry = modules?.["worker.js"];
  const waiting = idle.get(entry);
  idle.delete(entry);
  const host = waiting ?? (await startHost(modules));
  const { runtime } = host;
  const ask = async (step: string, body = {}) =>
    (await fetch(`${runtime.url}/turn/${step}`, { method: "POST", body: JSON.stringify(body) })).json();

  const name = randomUUID();
  host.onLog = onLog;
  await ask("begin", { name, bindings, hasStore: Boolean(store) });

  async function end() {
    // Lines come late, and none of this turn's may reach the next.
    let isSilent = false;
    host.onLog = (line) => {
      isSilent ||= line === `end of ${name}`;
    };
    return (await ask("end")) && vi.waitUntil(() => isSilent, { interval: 5 });
  }
  async function release() {
    if ((await end().catch(() => false)) && !idle.has(entry)) idle.set(entry, host);
    else await runtime.stop();
  }
  // Composing a large message can block this process for so long that workerd closes the idle connection. After two
  // rounds of the event loop, fetch has noticed.
  const simulate: Runtime["simulate"] = async (message, raw) => {
    await setImmediate();
    await setImmediate();
    return runtime.simulate(message, raw);
  };
  return { ...runtime, simulate, release };
}
