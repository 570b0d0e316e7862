// The hosts that take `inbox.fetch` as it is, in their production builds. They are installed from the npm registry.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, describe } from "vitest";
import { freePort } from "../../deployer/lib/ports.js";
import { hostSuite } from "../app-adapters/hosts/host-suite.js";
import { eventually } from "../support/worker.js";
import { sh } from "./shell.js";

const QUIET = { NEXT_TELEMETRY_DISABLED: "1", DO_NOT_TRACK: "1", DENO_NO_UPDATE_CHECK: "1" };
const COMMANDS = {
  "Next.js": "next start next --hostname 127.0.0.1",
  SvelteKit: "node sveltekit/build",
  Bun: "bun run server.js",
  Deno: "deno serve --allow-env --allow-net=127.0.0.1 --host 127.0.0.1 --port $PORT server.js",
};

const root = mkdtempSync(join(tmpdir(), "postern-hosts-"));

beforeAll(async () => {
  cpSync("test/interop/fetch-hosts", root, { recursive: true });
  cpSync("test/app-adapters/hosts/sample-inbox.js", join(root, "sample-inbox.js"));
  // Not `npm pack`, which would build dist/ again under the other tests.
  for (const name of ["package.json", "dist"]) cpSync(resolve(name), join(root, "package", name), { recursive: true });
  await sh(root, "tar czf postern.tgz package && npm install --no-save --no-audit --no-fund ./postern.tgz");
  await sh(root, "npx --no next build next", QUIET);
  await sh(join(root, "sveltekit"), "npx --no vite build");
}, 15 * 60_000);

afterAll(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));

async function start(command: string, options: object) {
  const PORT = String(await freePort());
  const PATH = `${join(root, "node_modules/.bin")}:${process.env.PATH}`;
  const settings = { PORT, HOST: "127.0.0.1", BODY_SIZE_LIMIT: "26M", INBOX_OPTIONS: JSON.stringify(options) };
  const env = { PATH, HOME: root, ...QUIET, ...settings };
  const child = spawn("sh", ["-c", `exec ${command}`], { cwd: root, env, detached: true, stdio: "ignore" });
  const exited = once(child, "exit");
  const stop = async () => {
    process.kill(-Number(child.pid), "SIGKILL");
    await exited;
  };
  const url = `http://127.0.0.1:${PORT}/inbound`;
  await eventually(() => fetch(url, { method: "POST" }).then((response) => response.text()));
  return { url, stop };
}

describe.each(Object.entries(COMMANDS))("%s", (_, command) => {
  hostSuite((options) => start(command, options), { takesParser: false });
});
