// Clients of a pull target on other runtimes. Bun and Deno are installed from the npm registry.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { sha256Hex } from "../../core/lib/crypto.js";
import { tempFolder } from "../support/command.js";
import { PULL_TOKEN, startNetwork, startPull } from "../support/pull.js";
import { eventually, message } from "../support/worker.js";
import { sh } from "./shell.js";

const root = mkdtempSync(join(tmpdir(), "postern-runtimes-"));
beforeAll(async () => {
  const { bun, deno } = JSON.parse(readFileSync("test/interop/fetch-hosts/package.json", "utf8")).dependencies;
  await sh(root, `npm install --prefix . --no-audit --no-fund bun@${bun} deno@${deno}`);
}, 5 * 60_000);
afterAll(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));

test.each([
  ["Bun", "bun", ["run", "--no-install"]],
  ["Deno", "deno", ["run", "--no-lock", "--allow-env", "--allow-read", "--allow-write", "--allow-net=127.0.0.1"]],
])("listen on %s takes mail, rejects it, connects again and stops", async (_, program, args) => {
  const [store, records] = [await startPull(), tempFolder()];
  const network = await startNetwork(store.url);
  const quiet = { DO_NOT_TRACK: "1", DENO_NO_UPDATE_CHECK: "1" };
  const env = { PATH: process.env.PATH, HOME: root, ...quiet, RECORDS: records.root, POSTERN_URL: network.url };
  function start(POSTERN_PULL_TOKEN: string) {
    const child = spawn(join(root, "node_modules/.bin", program), [...args, "test/support/listener.js"], {
      env: { ...env, POSTERN_PULL_TOKEN },
      detached: true,
    });
    const started = { output: "", closed: once(child, "close"), signal: (name) => process.kill(-child.pid, name) };
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (started.output += chunk));
    onTestFinished(() => void (child.exitCode ?? child.signalCode ?? started.signal("SIGKILL")));
    return started;
  }
  const refused = start("wrong");
  await refused.closed;
  expect(refused.output).toContain("The Worker refused the pull token.");

  const listener = start(PULL_TOKEN);
  await eventually(() => expect(listener.output).toBe("connected\n"));
  const raw = message({ text: "A long line.\n".repeat(200_000) });
  const { id } = await store.reaches((await store.receive(raw)).id, "delivered");
  expect(records.read(`${id}.mail`)).toBe(await sha256Hex(raw));

  network.cut();
  await eventually(() => expect(listener.output.match(/^connected/gm)).toHaveLength(2));
  expect(await store.send(message({ subject: "Unwanted" }))).toEqual({ kind: "bounced", reason: "Not wanted." });
  listener.signal("SIGTERM");
  await listener.closed;
  await eventually(async () => expect((await store.admin.counts()).listeners).toEqual({ default: 0 }));
});

test("the Python client on the protocol page drains a backlog", async () => {
  const store = await startPull();
  const raw = Buffer.from("Subject: caf\xe9\n\n\xff\0 bare\n", "latin1");
  const [wanted, unwanted] = [await store.receive(raw), await store.receive(message(), "no@in.example.com")];
  const script = `from pull import drain
drain(lambda notice, raw: "Not wanted." if notice["envelope"]["to"].startswith("no@") else print(raw.hex()))`;
  const env = { PATH: process.env.PATH, POSTERN_URL: store.url, POSTERN_PULL_TOKEN: PULL_TOKEN };
  const { stdout } = await promisify(execFile)("python3", ["-B", "-c", script], { cwd: "examples/pull-client", env });

  expect(stdout).toBe(`${raw.toString("hex")}\n`);
  await store.reaches(wanted.id, "delivered", 1);
  expect((await store.reaches(unwanted.id, "parked")).reason).toBe("Not wanted.");
});
