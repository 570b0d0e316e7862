// A release's own `postern dev`, for record.js to put mail through.
import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { stringify } from "smol-toml";
import { until } from "../pull-exchange.js";
import { manifestOf } from "../surface.js";

/** The ledger's times are absolute. Set in the past, all that it waits for is due whenever a test opens it. */
export const THEN = Date.UTC(2026, 5, 1, 9);
/** And with these, nothing in it is deleted or parked for a century. */
export const A_CENTURY = { retention_days: 36_500, retry_hours: 876_000 };

const setBack = (offset) => `globalThis.Date = new Proxy(Date, {
  get: (Real, name) => (name === "now" ? () => Real.now() - ${offset} : Real[name]),
  construct: (Real, given) => new Real(...(given.length > 0 ? given : [Real.now() - ${offset}])),
});`;

/** Runs a copy of the release, which differs only in that its clocks are set back. */
export async function startLocalMode(root, cwd, config, variables) {
  const [copy, manifest] = [join(cwd, "release"), manifestOf(root)];
  for (const name of ["dist", "package.json"]) fs.cpSync(join(root, name), join(copy, name), { recursive: true });
  fs.symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
  const [worker, offset] = [join(copy, manifest.exports["./worker"].import), Date.now() - THEN];
  const code = fs.readFileSync(worker, "utf8");
  fs.rmSync(worker);
  fs.writeFileSync(worker, `${setBack(offset)}\n${code}`);
  fs.writeFileSync(join(cwd, "clock.mjs"), setBack(offset));
  fs.writeFileSync(join(cwd, "postern.toml"), stringify({ env: { development: config } }));

  const [command, data] = [join(copy, manifest.bin.postern), join(cwd, ".postern")];
  const options = { cwd, env: variables, detached: true, stdio: ["ignore", "ignore", "pipe"] };
  const ports = ["--smtp-port", "--outbox-port", "--worker-port", "--port"].flatMap((flag) => [flag, "0"]);
  const dev = spawn(process.execPath, ["--import=./clock.mjs", command, "dev", ...ports], options);
  let printed = "";
  dev.stderr.on("data", (chunk) => {
    printed += chunk;
  });
  await until(() => printed.includes("Try:") || (dev.exitCode !== null && assert.fail(printed)));
  const running = JSON.parse(fs.readFileSync(join(data, "running.json"), "utf8"));
  const { url, token } = running.admin;

  const call = (path) => fetch(`${url}/admin/${path}`, { headers: { Authorization: `Bearer ${token}` } });
  const admin = async (path) => (await call(path)).json();
  const raw = async (id) => Buffer.from(await (await call(`messages/${id}/raw`)).arrayBuffer()).toString("base64");
  // Mail that is bounced or deferred makes the command fail, so the exit code says nothing here.
  const run = (args, env) =>
    new Promise((done) => execFile(process.execPath, [command, ...args], { cwd, env: { ...variables, ...env } }, done));
  return {
    data,
    url,
    consoleUrl: running.consoleUrl,
    outboxPort: Number(/or by SMTP at [\d.]+:(\d+)/.exec(printed)[1]),
    admin,
    run,
    /** Gives the message as the Worker got it, under local mode's trace headers. */
    async send(name, bytes, from = "ada@example.org") {
      const envelope = { from, to: `${name}@in.example.com` };
      fs.writeFileSync(join(cwd, `${name}.eml`), bytes);
      await run(["send", `${name}.eml`, "--from", from, "--to", envelope.to]);
      const [{ id, stored }] = (await admin("messages")).messages.filter((each) => each.envelope.to === envelope.to);
      return { id, envelope, raw: stored ? await raw(id) : undefined };
    },
    async replay(id) {
      const attempts = async () => (await admin(`messages/${id}`)).attemptCount;
      const before = await attempts();
      await run(["mail", "replay", id, "--local"]);
      await until(async () => (await attempts()) > before);
    },
    /** All that the admin API tells of the store. What holds only at this moment is left out. */
    async snapshot() {
      const messages = [];
      for (const { id, stored } of (await admin("messages")).messages) {
        const { asOf: _, ...detail } = await admin(`messages/${id}`);
        messages.push({ detail, raw: stored ? await raw(id) : undefined });
      }
      const { listeners: _, ...counts } = await admin("counts");
      const stoppedAt = Date.now() - offset;
      // An attempt that is overdue is shown as due now.
      for (const { detail } of messages) {
        if (Date.parse(detail.nextAttemptAt) < stoppedAt) detail.nextAttemptAt = new Date(stoppedAt).toISOString();
      }
      return { stoppedAt, adminToken: token, counts, messages };
    },
    async kill() {
      process.kill(-dev.pid, "SIGKILL");
      await once(dev, "exit");
    },
  };
}

/** A data folder as gzipped JSON: each file's base64, by its path. The note of the running process is left out. */
export function pack(data) {
  const paths = () =>
    fs.readdirSync(data, { recursive: true }).filter((path) => fs.statSync(join(data, path)).isFile());
  for (const path of paths().filter((path) => path.endsWith(".sqlite"))) {
    execFileSync("sqlite3", [join(data, path), "PRAGMA wal_checkpoint(TRUNCATE); VACUUM;"]);
  }
  const kept = paths().filter((path) => path !== "running.json");
  const files = kept.sort().map((path) => [path, fs.readFileSync(join(data, path), "base64")]);
  return gzipSync(JSON.stringify(Object.fromEntries(files)), { level: 9 });
}
