// Each call of a command fails in turn, and the command is run again. This runs in-process, for speed.
import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { afterEach, beforeAll, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { WAKE_PATH } from "../../../core/protocol/wake.js";
import { deploy } from "../../../deployer/commands/deploy.js";
import { destroy } from "../../../deployer/commands/destroy.js";
import * as packageFiles from "../../../deployer/lib/package-files.js";
import { failure } from "../../support/cloudflare-api/index.js";
import { tempFolder } from "../../support/command.js";
import { createSite, toml } from "../site.js";

beforeAll(() => {
  for (const stream of [process.stdout, process.stderr]) vi.spyOn(stream, "write").mockReturnValue(true);
  // Fingerprints are slow on purpose, and these tests take hundreds.
  const { scryptSync } = crypto;
  const cheap = vi
    .spyOn(crypto, "scryptSync")
    .mockImplementation((value, salt, size) => scryptSync(value, salt, size, { N: 2 }));
  syncBuiltinESMExports();
  return () => {
    cheap.mockRestore();
    syncBuiltinESMExports();
  };
});
afterEach(() => vi.unstubAllEnvs());
// One test is some hundred commands.
vi.setConfig({ testTimeout: 300_000 });

/** The stand-in of the latest site. */
let cloudflare;
beforeEach(() => {
  // Its API is called without a socket, the ledger is woken at once, and the probe of the app goes nowhere.
  vi.stubGlobal("fetch", async (url, init) =>
    new URL(url).origin === cloudflare.origin
      ? cloudflare.fetch(new Request(url, init))
      : new Response(null, { status: new URL(url).pathname === WAKE_PATH ? 204 : 404 }),
  );
});

/** The Worker never runs here, and its real code would be hashed and uploaded hundreds of times. */
function shrinkWorker() {
  const { root } = tempFolder({ "worker.js": "class Ledger {}\nexport { Ledger };\nexport default { email() {} };" });
  const spy = vi.spyOn(packageFiles, "builtFile").mockImplementation((name) => join(root, name));
  onTestFinished(() => spy.mockRestore());
}

const CONFIG = 'addresses = ["a@in.example.com", "b@in.example.org"]\ncatch_all = ["example.net"]';

async function company(lines) {
  const site = await createSite({ "postern.toml": toml(lines) });
  ({ cloudflare } = site);
  for (const [name, value] of Object.entries(site.cloudflare.env)) {
    if (name.startsWith("CLOUDFLARE_")) vi.stubEnv(name, value);
  }
  for (const name of ["CLOUDFLARE_MANAGEMENT_TOKEN", "CLOUDFLARE_INGRESS_SECRET", "POSTERN_ADMIN_TOKEN"]) {
    vi.stubEnv(name, undefined);
  }
  site.zone.addRule("ceo@mail.example.com", "forward", "ceo@example.org");
  site.account.addZone("example.org").addRecord("MX", "example.org", "mx.provider.example");
  site.account.addZone("example.net").route("example.net").addRule("x@example.net", "worker", "theirs");
  site.account.addWorker("theirs");
  return { ...site, options: { config: join(site.root, "postern.toml"), env: "production", yes: true, prune: true } };
}

const everything = ({ zones, workers }) => [
  ...zones.flatMap(({ records, rules }) => [...records, ...rules]),
  ...workers.values(),
];

/** The account and the project, without what is random. */
function outcome({ account, variables }) {
  const workers = [...account.workers].map(([name, { bindings, classes, tag, onWorkersDev }]) => [
    name,
    bindings,
    classes,
    tag,
    onWorkersDev,
  ]);
  const text = JSON.stringify([account.zones, workers, [...account.buckets]]);
  return text.replaceAll(variables().POSTERN_ADMIN_TOKEN ?? "none", "TOKEN").replace(/[0-9a-f]{12,32}/g, "ID");
}

const SCENARIOS = {
  "a first deploy": { lines: `${CONFIG}\nstore = true`, command: deploy },
  "a pruning deploy": {
    lines: CONFIG,
    async prepare({ options, write }) {
      await deploy(options);
      write("postern.toml", toml('addresses = ["c@in.example.com"]\non_failure = "defer"'));
    },
    command: deploy,
  },
  destroy: { lines: CONFIG, prepare: ({ options }) => deploy(options), command: destroy },
};

/** From call `at` on, Cloudflare is down. If `lands`, that one call takes effect though its answer is lost. */
async function play({ lines, prepare, command }, at = Number.POSITIVE_INFINITY, lands = false) {
  const site = await company(lines);
  const foreign = structuredClone(everything(site.account));
  await prepare?.(site);
  const calls = [];
  site.cloudflare.intercept = async (call, answer) => {
    const index = calls.push(call) - 1;
    if (index < at) return answer();
    if (index === at && lands) await answer();
    return failure({ status: 500, code: 10013, message: "Down" }, { "Retry-After": "0" });
  };
  if (Number.isFinite(at)) {
    await expect(command(site.options)).rejects.toThrow("HTTP 500");
    site.cloudflare.intercept = (_, answer) => answer();
  }
  await command(site.options);
  expect(everything(site.account)).toEqual(expect.arrayContaining(foreign));
  return { calls, outcome: outcome(site) };
}

test.each(Object.entries(SCENARIOS))("%s converges, whichever call fails", async (_, scenario) => {
  shrinkWorker();
  const clean = await play(scenario);
  expect(clean.calls.filter(({ method }) => method !== "GET").length).toBeGreaterThan(3);
  // What follows the last write is the probe of the app, which fails no deploy.
  const needed = clean.calls.slice(0, clean.calls.findLastIndex(({ method }) => method !== "GET") + 1);
  for (const [at, { method, path }] of needed.entries()) {
    for (const lands of method === "GET" ? [false] : [false, true]) {
      expect((await play(scenario, at, lands)).outcome, `${method} ${path}`).toBe(clean.outcome);
    }
  }
});

test.each(["stdout", "stderr"])("a deploy finishes when the reader of its %s has left", async (stream) => {
  const site = await createSite({ "postern.toml": toml('addresses = ["support@mail.example.com"]') });
  const { child, finished } = site.start("deploy");
  child[stream].destroy();
  expect((await finished).code).toBe(0);
  expect((await site.succeeds("deploy")).writes).toEqual([]);
});
