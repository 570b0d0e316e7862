// A project folder, an app and a sender, all on the account under test. story.ts says what a site must offer.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "dotenv";
import { createClient } from "../../app-adapters/client/index.js";
import { randomHex } from "../../core/lib/crypto.js";
import { listSecrets } from "../../core/lib/secrets.js";
import { pause, SECOND } from "../../core/lib/time.js";
import { apiTransport } from "../../core/send/api-transport.js";
import { senderOver } from "../../core/send/sender.js";
import { secretText } from "../../deployer/account/worker/upload.js";
import { builtFile } from "../../deployer/lib/package-files.js";
import { ownWorker } from "./own-worker.js";

/** What the run's configuration has beyond the story's: each of the tags in account.ts that needs a target. */
const targetsFor = ({ addressOf, domain }, appUrl: string) => `
[[env.production.target]]
match = "${addressOf("defer")}"
url = "${appUrl}"
on_failure = "defer"

[[env.production.target]]
match = "${addressOf("reject")}"
reject = "Refused on purpose"

[[env.production.target]]
match = "${addressOf("verify")}"
url = "${appUrl}"
policy = { verify = true, allow_senders = ["*@${domain}"] }

[[env.production.target]]
match = "${addressOf("pull")}"
pull = true
`;

export function createSite(account, bundle, stop: AbortSignal) {
  const { name, token, baseUrl, cloudflare, workers, pace, from, addressOf, secrets } = account;
  const root = mkdtempSync(join(tmpdir(), "postern-live-"));
  const read = (file: string) => readFileSync(join(root, file), "utf8");
  const write = (file: string, text: string) => writeFileSync(join(root, file), text);
  const variables = () => (existsSync(join(root, ".env.production")) ? parse(read(".env.production")) : {});
  write("package.json", JSON.stringify({ name }));

  const appUrl = `${account.urlOf(workers.app)}/inbound`;
  const sender = senderOver(() => apiTransport({ accountId: cloudflare.accountId, apiToken: token, baseUrl }), {});
  const closing = new AbortController();
  const ending = AbortSignal.any([stop, closing.signal]);
  const running = [];

  /** A variable of the maintainer's own must not win over the run's. */
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([key]) => !/^(?:CLOUDFLARE|POSTERN)_/.test(key))),
    CLOUDFLARE_API_BASE_URL: baseUrl,
    CLOUDFLARE_API_TOKEN: token,
    CLOUDFLARE_ACCOUNT_ID: cloudflare.accountId,
  };

  function start(line: string) {
    stop.throwIfAborted();
    const child = spawn(process.execPath, [builtFile("postern.js"), ...line.split(" ")], {
      cwd: root,
      env,
      stdio: ["ignore", "pipe", "pipe"],
    });
    const end = () => child.kill();
    ending.addEventListener("abort", end);
    const seen = { stdout: "", stderr: "", output: "" };
    for (const stream of ["stdout", "stderr"]) {
      child[stream].setEncoding("utf8").on("data", (text) => {
        seen[stream] += text;
        seen.output += text;
      });
    }
    const finished = once(child, "close").then(([code]) => {
      ending.removeEventListener("abort", end);
      const saved = Object.entries(variables()).filter(([key]) => /_(?:SECRET|TOKEN)$/.test(key));
      for (const secret of saved.flatMap(([, value]) => listSecrets(value))) secrets.add(secret);
      return { code, ...seen };
    });
    running.push(finished);
    return { child, seen, finished };
  }

  async function wait(ms: number) {
    await pause(ms, stop);
    stop.throwIfAborted();
  }

  const site = {
    ...{ account, bundle, read, write, variables, start, wait, appUrl, from, ending },
    address: addressOf(),
    settings: "offload = true\nsending = true\ndelivery_events = true",
    targets: targetsFor(account, appUrl),
    patienceSeconds: pace.patienceMs / SECOND,
    /** What the steps have seen, for later ones to look at. */
    seen: {},

    async run(line: string) {
      const result = await start(line).finished;
      assert(![...secrets].some((secret) => result.output.includes(secret)), `postern ${line} printed a secret.`);
      return result;
    },
    async succeeds(line: string) {
      const result = await site.run(line);
      assert(result.code === 0, `postern ${line} exited with ${result.code}:\n${result.output}`);
      return result;
    },

    settle: () => wait(pace.settleMs),
    /** Gives what `check` gives once it no longer throws, or else its last error. */
    async eventually(check, patienceMs = pace.patienceMs) {
      for (const deadline = Date.now() + patienceMs; ; await wait(pace.pollMs)) {
        try {
          return await check();
        } catch (error) {
          if (Date.now() >= deadline) throw error;
        }
      }
    },

    admin: () => createClient({ url: account.urlOf(workers.postern), token: variables().POSTERN_ADMIN_TOKEN }),
    /** Through Email Sending. The text differs each time, or the Worker might take the mail for a duplicate. */
    send: (subject: string, fields = {}) =>
      sender.send({ from, to: site.address, subject, text: `A test by ${name}: ${randomHex(4)}`, ...fields }),

    startApp: (secret: string) => app.deploy([secretText("SECRET", secret)]),
    breakApp: () => app.deploy([]),

    /** For work that goes on until `ending` is aborted. */
    inBackground: (work: Promise<unknown>) => void running.push(work.catch(() => {})),
    async close() {
      closing.abort();
      await Promise.allSettled(running);
      rmSync(root, { recursive: true, force: true });
    },
  };
  const app = ownWorker(site, "app");
  return site;
}
