// For the tests of the live test: runs it against a stand-in that has other people's things in it too.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import { startCloudflare, TOKEN } from "../support/cloudflare-api/index.js";
import { tempFolder } from "../support/command.js";
import { prepareStandIn, STAND_IN_DOMAIN } from "./stand-in.js";

export async function rehearsal(faults: string[] = []) {
  const cloudflare = await startCloudflare();
  onTestFinished(cloudflare.close);
  const { account, logs } = cloudflare;
  const zone = (await prepareStandIn(cloudflare, faults)).addRecord("A", STAND_IN_DOMAIN, "192.0.2.1");
  const theirs = "postern-live-production";
  account.addWorker(theirs);
  account.buckets.add(theirs);
  account.addZone("example.net").route("example.net").addRule("ceo@example.net", "worker", theirs);
  account.addSubscription(`${theirs} example.net`, "example.net", account.addQueue(theirs));
  account.suppressions.push({ id: "theirs", email: `gone@${STAND_IN_DOMAIN}` });
  const temporary = tempFolder().root;

  /** All that a run must leave as it found it. */
  const state = () =>
    structuredClone({
      zones: account.zones.map(({ events, afterEnabling, ...rest }) => rest),
      ...{ workers: account.workers, buckets: account.buckets, queues: account.queues },
      ...{ subscriptions: account.subscriptions, suppressions: account.suppressions },
      ...{ tails: [...logs.tails.keys()], files: readdirSync(temporary) },
    });

  /** In a process group of its own, as under a terminal. */
  function start(flags: string, env = {}) {
    const { CLOUDFLARE_API_BASE_URL } = cloudflare.env;
    const child = spawn(process.execPath, ["test/live/index.js", ...flags.split(" ")], {
      env: { PATH: process.env.PATH, TMPDIR: temporary, CLOUDFLARE_API_BASE_URL, POSTERN_LIVE_TOKEN: TOKEN, ...env },
      detached: true,
    });
    const signal = (name: string) => process.kill(-child.pid, name);
    onTestFinished(() => void (child.exitCode === null && child.signalCode === null && signal("SIGKILL")));
    const seen = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"]) child[stream].on("data", (chunk) => (seen[stream] += chunk));
    const finished = once(child, "close").then(([code]) => {
      const output = seen.stderr + seen.stdout;
      expect(output).not.toContain(TOKEN);
      expect(output).not.toMatch(/[0-9a-f]{64}|^\s+at .*:\d+/m);
      /** The claims under a heading of the report. */
      const under = (heading: string) =>
        seen.stdout
          .split(/\n\n+/)
          .find((part) => part.startsWith(heading))
          ?.match(/(?<=^ {2})\S.*/gm) ?? [];
      return { code, output, under };
    });
    return { signal, finished };
  }

  const run = (flags = "", env = {}) => start(`--domain ${STAND_IN_DOMAIN} ${flags}`.trim(), env).finished;
  return { cloudflare, account, zone, state, start, run };
}
