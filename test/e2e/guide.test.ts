// Runs the code in the docs as it is printed there.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parse } from "dotenv";
import { expect, onTestFinished, test } from "vitest";
import { createInbox } from "../../app-adapters/index.js";
import { buildMessage, deliver } from "../../app-adapters/testing/index.js";
import { freePort } from "../../deployer/lib/ports.js";
import { run, startDev } from "../support/command.js";
import { sentAs } from "../support/console.js";
import { filesIn, install, tomlIn } from "../support/guides.js";
import { typeCheck } from "../support/type-check.js";

const guide = filesIn("docs/guides/reply-by-email.md");

test("the guide's files compile together, and its test passes", () => {
  expect(typeCheck(guide)).toBe("");
  const { status, stdout } = spawnSync(process.execPath, ["tasks.test.js"], { cwd: install(guide).root });
  expect({ status, stdout: String(stdout) }).toEqual({ status: 0, stdout: expect.stringContaining("pass 1") });
});

test("the guide's app runs against postern dev, with only what that saved", async () => {
  const { root: cwd, read } = install(guide);
  const port = await freePort();
  const app = `http://127.0.0.1:${port}`;
  const dev = await startDev(`--url ${app}/inbound`, { cwd });
  const saved = parse(read(".env.development"));
  expect(Object.keys(saved)).toEqual(["CLOUDFLARE_INGRESS_SECRET", "POSTERN_SEND_URL"]);
  expect(dev.seen.stderr).toContain(`${saved.POSTERN_SEND_URL} (POSTERN_SEND_URL in .env.development)`);

  const env = { PORT: String(port), CLOUDFLARE_REPLY_SECRET: "reply" };
  const server = spawn(process.execPath, ["--env-file=.env.development", "server.js"], { cwd, env });
  onTestFinished(() => void server.kill());
  await once(server.stdout, "data");
  expect((await fetch(`${app}/notify`, { method: "POST" })).status).toBe(200);

  const list = async (flags) => (await run(`mail list --local --sent ${flags}`.trim(), { cwd })).stdout;
  const { messages } = JSON.parse(await list("--json --to grace"));
  expect(messages).toMatchObject([{ subject: "Order more toner", via: "api" }]);
  expect(await list("")).toMatch(/tasks@in\.example\.com.*ada@example\.org.*Order more toner/);
  expect(JSON.parse(await list("--json --to nobody")).messages).toEqual([]);
  expect(dev.seen.stdout).toMatch(/sent .* → ada@example\.org, grace@example\.org {2}"Order more toner"/);

  const url = new URL(saved.POSTERN_SEND_URL).origin;
  const [ada, grace] = messages[0].envelope.to.map((address) => sentAs(url, messages[0].id, address));
  await ada.reply("Which kind?");
  await grace.reply("Black.");
  await grace.press("out-of-office");
  await ada.press("bounce");
  expect(await (await fetch(app)).json()).toEqual({
    comments: ["ada@example.org: Which kind?", "grace@example.org: Black."],
    undelivered: ["ada@example.org"],
  });
});

test("the listener runs against postern dev, with the page's configuration", async () => {
  const { root: cwd, write } = install(filesIn("docs/guides/listening.md"));
  write("postern.toml", tomlIn("docs/guides/listening.md"));
  await startDev("--worker-port 0", { cwd });
  const listener = spawn(process.execPath, ["--env-file=.env.development", "listener.mjs"], { cwd, env: {} });
  onTestFinished(() => void listener.kill());
  const printed = once(listener.stdout, "data");
  await run("send --to agent@in.example.com --subject Hello", { cwd });
  expect(String(await printed)).toBe("Hello\n");
});

test("the recipe for slow work gives the job the same mail, in a third more than its size", async () => {
  const { root } = install(filesIn("docs/reference/mailboxes.md"));
  const { toJob, fromJob } = await import(pathToFileURL(join(root, "jobs.js")).href);
  const content = crypto.getRandomValues(new Uint8Array(60_000));
  const message = buildMessage({ to: "scans@in.example.com", attachments: [{ filename: "scan.bin", content }] });
  const { mail } = await deliver(
    createInbox({ secret: "test" }).fallback(() => {}),
    message,
  );

  const job = JSON.stringify(toJob(mail));
  expect(job.length / mail.raw.length).toBeLessThan(1.34);
  const again = await fromJob(JSON.parse(job));
  expect(again).toMatchObject({ id: mail.id, recipient: mail.recipient, auth: mail.auth });
  expect(Buffer.from(content).equals(again.attachments[0].content)).toBe(true);
});
