import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { createInbox, reject } from "../../app-adapters/index.js";
import { VERSION } from "../../core/lib/version.js";
import { COMPATIBILITY_DATE } from "../../deployer/lib/package-files.js";
import { freePort } from "../../deployer/lib/ports.js";
import { MINIFLARE_VERSION } from "../../deployer/local/runtime.js";
import { startApp, through } from "../support/app.js";
import { tempFolder } from "../support/command.js";
import { eventually, message, SECRET } from "../support/worker.js";
import { wrangler } from "../support/wrangler.js";

test("the versions that are written in two places agree", () => {
  const manifest = JSON.parse(readFileSync("package.json", "utf8"));
  expect([manifest.version, manifest.optionalDependencies.miniflare]).toEqual([VERSION, MINIFLARE_VERSION]);
  expect(parse(readFileSync("wrangler.toml", "utf8")).compatibility_date).toBe(COMPATIBILITY_DATE);
});

test.each(["development", "staging", "production"])("wrangler deploy --dry-run builds %s", async (name) => {
  const { code, output } = await wrangler(["deploy", "--dry-run", "--env", name, "--outdir", tempFolder().root])
    .finished;
  expect(code, output).toBe(0);
  expect(output).toContain("env.INGRESS_URL");
  expect(output.includes("env.LEDGER")).toBe(name === "production");
  expect(output).not.toContain("WARNING");
});

test("the bindings that wrangler.toml has as comments are ones that Wrangler takes", async () => {
  const text = readFileSync("wrangler.toml", "utf8").replace(/^# (?=\[\[|\w+ = )/gm, "");
  const { root } = tempFolder({ "wrangler.toml": text.replace("worker/index.ts", resolve("worker/index.ts")) });
  const { code, output } = await wrangler(["deploy", "--dry-run", "--env", "production"], { cwd: root }).finished;
  expect(code, output).toBe(0);
  for (const binding of ["EMAIL", "OFFLOAD", "APP"]) expect(output).toContain(`env.${binding}`);
  expect(output).not.toContain("WARNING");
});

test.each(["development", "production"])("wrangler dev takes mail on its own endpoint in %s", async (name) => {
  const inbox = createInbox({ secret: SECRET })
    .mailbox("support@*", () => {})
    .fallback(() => reject("No such mailbox."));
  const app = await startApp(through(inbox.fetch));
  const port = await freePort();
  const flags = `--env ${name} --ip 127.0.0.1 --port ${port} --inspector-port ${await freePort()}`;
  const variables = `--var INGRESS_URL:${app.url} --var INGRESS_SECRET:${SECRET}`;
  const { seen } = wrangler([...`dev ${flags} ${variables}`.split(" "), "--persist-to", tempFolder().root]);
  await eventually(() => expect(seen.output).toContain("Ready on"));

  const send = async (to: string) => {
    const url = `http://127.0.0.1:${port}/cdn-cgi/handler/email?from=ada@example.org&to=${to}`;
    const response = await fetch(url, { method: "POST", body: message() });
    return `${response.status} ${await response.text()}`;
  };
  expect(await send("support@in.example.com")).toMatch(/^200 /);
  expect(await send("other@in.example.com")).toMatch(/^400 .*No such mailbox\./);
  expect(app.requests).toHaveLength(2);
  app.down();
  expect(await send("support@in.example.com")).toMatch(name === "production" ? /^200 / : /^500 /);
});
