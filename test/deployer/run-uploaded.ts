// Runs in workerd what a deploy gave to the stand-in: the same bytes, with the same bindings.
import { onTestFinished } from "vitest";
import { startRuntime } from "../../deployer/local/runtime.js";
import { ENVELOPE, message } from "../support/worker.js";
import { WORKER } from "./site.js";

/** The Worker's requests for public hosts go to the stand-in's `hosts`, as the command's do. */
const entry = (standIn) => `
  export * from "./uploaded.js";
  export { default } from "./uploaded.js";
  const realFetch = fetch;
  globalThis.fetch = (url, init) => realFetch("${standIn}/hosts/" + String(url).replace("https://", ""), init);
`;

export async function runUploaded({ account, cloudflare }, name = WORKER) {
  const { code, bindings } = account.workers.get(name);
  const has = (wanted) =>
    bindings.some((bound) => Object.entries(wanted).every(([key, value]) => bound[key] === value));
  const hasStore = has({ type: "r2_bucket", name: "MAIL" }) && has({ name: "LEDGER", class_name: "Ledger" });
  const runtime = await startRuntime({
    modules: { "worker.js": entry(cloudflare.origin), "uploaded.js": code },
    bindings: Object.fromEntries(bindings.flatMap(({ name, text }) => (text === undefined ? [] : [[name, text]]))),
    store: hasStore ? {} : undefined,
  });
  onTestFinished(runtime.stop);
  if (account.workers.get(name).onWorkersDev) {
    cloudflare.serve(`${name}.${account.workersDevLabel}.workers.dev`, runtime.url);
  }
  /** Gives what the sender is told. */
  return async (raw = message(), envelope = {}) => (await runtime.simulate({ ...ENVELOPE, ...envelope }, raw)).outcome;
}
