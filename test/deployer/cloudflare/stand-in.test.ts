import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { parse } from "dotenv";
import { expect, onTestFinished, test } from "vitest";
import { COMPATIBILITY_DATE } from "../../../deployer/lib/package-files.js";
import { eventually } from "../../support/worker.js";
import { wrangler } from "../../support/wrangler.js";
import { createSite, toml, WORKER } from "../site.js";

const WRANGLER_TOML = `
  name = "by-wrangler"
  main = "worker.js"
  no_bundle = true
  compatibility_date = "${COMPATIBILITY_DATE}"
  compatibility_flags = ["global_fetch_strictly_public"]
  observability.enabled = true
  workers_dev = true
  vars.INGRESS_URL = "https://app.example.com/inbound"
  services = [{ binding = "APP", service = "web" }]
  r2_buckets = [{ binding = "MAIL", bucket_name = "${WORKER}" }]
  durable_objects.bindings = [{ name = "LEDGER", class_name = "Ledger" }]
  migrations = [{ tag = "v1", new_sqlite_classes = ["Ledger"] }]
`;

async function wranglerDeploy({ cloudflare }, flags, cwd = process.cwd()) {
  const { NODE_OPTIONS, ...env } = cloudflare.env;
  const { code, output } = await wrangler(["deploy", ...flags], { cwd, env }).finished;
  expect(code, output).toBe(0);
}

test("real Wrangler deploys to the stand-in, and leaves there what Postern does", async () => {
  const site = await createSite({
    "postern.toml": toml('store = true\nservice = "web"'),
    "wrangler.toml": WRANGLER_TOML,
    "worker.js": readFileSync("dist/worker.js"),
  });
  site.account.addWorker("web");
  await site.succeeds("deploy");
  await wranglerDeploy(site, [], site.root);

  const [ours, theirs] = [WORKER, "by-wrangler"].map((name) => site.account.workers.get(name));
  const { bindings, migrations, ...runtime } = ours.metadata;
  expect(theirs).toMatchObject({ code: ours.code, metadata: runtime, classes: ours.classes, tag: ours.tag });
  expect(theirs.onWorkersDev).toBe(true);
  expect(theirs.bindings).toHaveLength(4);
  expect(ours.bindings).toEqual(expect.arrayContaining(theirs.bindings));
});

test("the checkout's own wrangler.toml deploys to it too", async () => {
  const site = await createSite();
  site.account.buckets.add("postern-production");
  await wranglerDeploy(site, ["--env", "production"]);
  expect(site.account.workers.get("postern-production")).toMatchObject({ classes: ["Ledger"], onWorkersDev: true });
});

test("started by hand, the stand-in prints the variables that lead a command to it", async () => {
  const server = spawn(process.execPath, ["test/support/cloudflare-api/serve.js"]);
  onTestFinished(() => void server.kill());
  let printed = "";
  server.stdout.on("data", (text) => (printed += text));
  await eventually(() => expect(printed).toMatch(/NODE_OPTIONS.*\n/));

  const site = await createSite({ "postern.toml": toml('addresses = ["a@example.net"]') });
  await site.succeeds("deploy", parse(printed));
  const state = await (await fetch(/http:\S+\/state/.exec(printed)[0])).json();
  expect(Object.keys(state.workers)).toEqual([WORKER]);
});
