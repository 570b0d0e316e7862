// Local mode's workerd is as old as the last Miniflare that runs on Node 20. Cloudflare runs a newer one, so here the
// shipped bundle runs on the latest `workerd` package, which is installed from the npm registry.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { createInbox, reject } from "../../app-adapters/index.js";
import { MiB } from "../../core/lib/bytes.js";
import { answer, startApp, through } from "../support/app.js";
import { tempFolder } from "../support/command.js";
import { PULL_TOKEN, startListener } from "../support/pull.js";
import { ENVELOPE, eventually, message, SECRET, startWorker } from "../support/worker.js";
import { sh } from "./shell.js";

const root = mkdtempSync(join(tmpdir(), "postern-workerd-"));
const workerdOf = (folder: string) => createRequire(join(folder, "package.json"))("workerd");

beforeAll(async () => {
  await sh(root, "npm install --prefix . --no-audit --no-fund --ignore-scripts workerd@latest");
  const [current, pinned] = [workerdOf(root), workerdOf(process.cwd())];
  expect(current.compatibilityDate > pinned.compatibilityDate, `workerd ${current.version} is newer`).toBe(true);
  vi.stubEnv("MINIFLARE_WORKERD_PATH", current.default);
}, 5 * 60_000);

afterAll(() => {
  vi.unstubAllEnvs();
  rmSync(root, { recursive: true, force: true, maxRetries: 5 });
});

async function startCurrent(config, options = {}) {
  const bindings = {
    SECRET_POSTERN_PULL_TOKEN: PULL_TOKEN,
    SECRET_KEY: `whsec_${btoa("a-key-for-the-app-of-a-test-here")}`,
  };
  const worker = await startWorker(
    { offload: true, store: true, ...config },
    { bindings, takesTurns: false, ...options },
  );
  expect(String(execFileSync("ps", ["-o", "command=", "-p", String(worker.pid)]))).toContain(workerdOf(root).default);
  const receive = async (raw: Uint8Array, to = ENVELOPE.to) => (await worker.simulate({ ...ENVELOPE, to }, raw)).entry;
  const reaches = (id: string, status: string) =>
    eventually(async () => expect(await worker.admin.show(id)).toMatchObject({ status }));
  return { ...worker, receive, reaches };
}

const ofSize = (size: number, subject = "Hello") =>
  Buffer.concat([message({ subject }), Buffer.alloc(size, "A line of text.\r\n")]);

function keepingInbox() {
  const handled: Buffer[] = [];
  const inbox = createInbox({ secret: SECRET }).fallback(({ subject, raw }) =>
    subject === "Unwanted" ? reject("Not wanted.") : void handled.push(Buffer.from(raw)),
  );
  return { inbox, has: (raw: Buffer) => handled.filter((each) => each.equals(raw)).length };
}

test("it posts, offloads and stores mail of every size, and bounces what the app rejects", async () => {
  const { inbox, has } = keepingInbox();
  const app = await startApp(through(inbox.fetch));
  const worker = await startCurrent({ url: app.url, target: [{ match: "link@*", url: app.url, link_above_bytes: 0 }] });
  for (const [size, to] of [[0], [MiB], [24 * MiB], [MiB, "link@in.example.com"]] as const) {
    const raw = ofSize(size);
    const { id, outcome } = await worker.receive(raw, to);
    expect([outcome, has(raw), raw.equals(await worker.admin.raw(id))], `${size} bytes`).toEqual([
      "delivered",
      1,
      true,
    ]);
  }
  expect(await worker.send(ofSize(MiB, "Unwanted"))).toEqual({ kind: "bounced", reason: "Not wanted." });
});

test("it converts and forwards mail in the offload object", async () => {
  const app = await startApp();
  const target = ["json", "postmark", "mailgun", "sendgrid"].map((format) => ({
    ...{ match: `${format}@*`, url: app.url },
    ...{ format, secret_env: "KEY" },
  }));
  const worker = await startCurrent({ target: [...target, { match: "*@*", forward: "ada@example.net" }] });
  for (const { format } of target) {
    const { outcome } = await worker.receive(message({ subject: format }), `${format}@in.example.com`);
    expect([outcome, String(app.requests.at(-1).body)]).toEqual(["delivered", expect.stringContaining("printer")]);
  }
  expect(await worker.send(ofSize(MiB))).toEqual({ kind: "accepted", forwardedTo: "ada@example.net" });
});

test("the ledger keeps mail through an outage and a restart, and its alarm delivers it", async () => {
  const app = await startApp(answer(502));
  const start = (directory: string) => startCurrent({ url: app.url, on_failure: "spool" }, { store: { directory } });
  const { root: directory } = tempFolder();
  const [before, raw] = [await start(directory), ofSize(MiB, "During the outage")];
  const { id, outcome } = await before.receive(raw);
  expect(outcome).toBe("pending");
  await before.stop();

  const { inbox, has } = keepingInbox();
  app.respond = through(inbox.fetch);
  const after = await start(directory);
  await eventually(() => expect(has(raw)).toBe(1));
  await after.reaches(id, "delivered");
  expect((await after.admin.list({ search: "outage" })).messages).toMatchObject([{ id }]);
});

test("a listener gets the mail that waited, and new mail while its sender waits", async () => {
  const worker = await startCurrent({ pull: true });
  const [waiting, live] = [ofSize(0), ofSize(2 * MiB)];
  const { id, outcome } = await worker.receive(waiting);
  expect(outcome).toBe("pending");

  const { inbox, has } = keepingInbox();
  const listener = await startListener(inbox, worker.url);
  await worker.reaches(id, "delivered");
  expect([(await worker.receive(live)).outcome, has(waiting), has(live)]).toEqual(["delivered", 1, 1]);
  expect(await worker.send(ofSize(0, "Unwanted"))).toEqual({ kind: "bounced", reason: "Not wanted." });
  await listener.stop();
  await eventually(async () => expect((await worker.admin.counts()).listeners).toEqual({ default: 0 }));
});
