import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { tempFolder } from "../../support/command.js";
import { PULL_TOKEN, startNetwork, startPull } from "../../support/pull.js";
import { MINUTE } from "../../support/store.js";
import { eventually, message } from "../../support/worker.js";
import { report, sized } from "./size.js";

const [MESSAGES, MISHAPS, SENDERS] = sized([30, 3, 4], [1000, 30, 12]);
const PATIENCE = sized(2, 20) * MINUTE;

test(`${MESSAGES} messages reach two listeners through kills, cuts and restarts`, { timeout: PATIENCE }, async () => {
  const startedAt = Date.now();
  const [data, records] = [tempFolder(), tempFolder()];
  const startWorker = () => startPull({ timeout_seconds: 2 }, { store: { directory: data.root } });
  let store = await startWorker();
  const networks = [await startNetwork(store.url), await startNetwork(store.url)];
  function startListener({ url }) {
    const env = { POSTERN_URL: url, POSTERN_PULL_TOKEN: PULL_TOKEN, RECORDS: records.root };
    const child = spawn(process.execPath, ["--liftoff-only", "test/support/listener.js"], { env, stdio: "ignore" });
    onTestFinished(() => void child.kill("SIGKILL"));
    return child;
  }
  const listeners = networks.map(startListener);
  const connected = () =>
    eventually(async () => expect((await store.admin.counts()).listeners.default).toBeGreaterThan(1));
  await connected();

  const seen = { taken: 0, retried: 0, kill: 0, cut: 0, restart: 0 };
  const left = Array.from({ length: MESSAGES }, (_, number) => message({ subject: String(number) }));
  const hashes = left.map((raw) => createHash("sha256").update(raw).digest("hex"));
  /** Like a mail server, a sender goes on with other mail while one message has to wait. */
  async function sender() {
    while (seen.taken < MESSAGES) {
      const raw = left.shift();
      const outcome = raw && (await store.send(raw).catch(() => ({ kind: "deferred" })));
      if (outcome?.kind === "accepted") seen.taken++;
      else {
        if (raw) {
          expect(outcome.kind).toBe("deferred");
          seen.retried++;
          left.push(raw);
        }
        await sleep(500);
      }
    }
  }
  const mishaps = {
    kill(which: number) {
      listeners[which].kill("SIGKILL");
      listeners[which] = startListener(networks[which]);
    },
    cut: (which: number) => networks[which].cut(),
    async restart() {
      process.kill(store.pid, "SIGKILL");
      await store.stop().catch(() => {});
      store = await startWorker();
      for (const network of networks) network.to = store.url;
    },
  };
  async function trouble() {
    for (let turn = 0; turn < MISHAPS; turn++) {
      while (seen.taken < ((turn + Math.random()) * MESSAGES) / (MISHAPS + 2)) await sleep(5);
      const name = ["kill", "cut", "restart", "cut", "kill"][turn % 5];
      seen[name]++;
      await mishaps[name](Math.round(Math.random()));
    }
    // The small drill does not sit out leases and back-offs.
    while (sized(true, false) && (await store.admin.counts()).statuses.delivered < MESSAGES) {
      await store.advance(MINUTE);
      await sleep(1500);
    }
  }
  await Promise.all([trouble(), ...Array.from({ length: SENDERS }, sender)]);
  await eventually(async () => expect((await store.admin.counts()).statuses.delivered).toBe(MESSAGES), PATIENCE);

  const recorded = readdirSync(records.root).filter((name) => name.endsWith(".mail"));
  expect(recorded.map(records.read).sort()).toEqual(hashes.sort());
  const [{ attempts }] = await store.sql("SELECT count(*) AS attempts FROM attempts");
  report(`${MESSAGES} messages in ${Math.round((Date.now() - startedAt) / 1000)} s, each recorded once, in ${records.read("runs").length} runs of the mailbox and ${attempts} attempts,
    through ${seen.kill} kills, ${seen.cut} cuts, ${seen.restart} restarts of the Worker and ${seen.retried} retries by senders.`);
});
