// One local mode with a pull target serves the commands and the agent example, as a user would run them.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { parse } from "dotenv";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { createOutboxClient } from "../../app-adapters/client/index.js";
import { createInbox, reject } from "../../app-adapters/index.js";
import { answer, startApp, through } from "../support/app.js";
import { launch, run, startDev, tempFolder } from "../support/command.js";
import { smtp } from "../support/smtp.js";
import { ENVELOPE, eventually, message } from "../support/worker.js";

const AGENT = "agent@in.example.com";

test("postern listen, mail wait and the agent work against postern dev", async () => {
  const folder = tempFolder({
    "postern.toml": readFileSync("examples/agent-inbox/postern.toml"),
    "node_modules/.keep": "",
  });
  const options = { cwd: folder.root };
  const dev = await startDev("--worker-port 0", options);
  const env = { ...parse(folder.read(".env.development")), POSTERN_URL: /Pull +(\S+)/.exec(dev.seen.stderr)?.[1] };
  expect(dev.seen.stderr).toContain("mail waits for a listener with POSTERN_PULL_TOKEN");
  expect(dev.seen.output).not.toContain(env.POSTERN_PULL_TOKEN);
  const offer = (from: string, to: string, raw: Uint8Array) =>
    smtp(dev.smtpPort, from, [to], Buffer.concat([raw, Buffer.from("\r\n")]));
  const send = (to: string, draft = {}) => offer(ENVELOPE.from, to, message({ to, ...draft }));

  // Mail that came before anyone listened is awaited, and then drained.
  expect(await send(ENVELOPE.to, { text: "Your code is 482913.\nOr open https://example.com/go?t=1." })).toMatch(
    /^250/,
  );
  const waited = await run(`mail wait --local --to ${ENVELOPE.to} --json`, options);
  expect(JSON.parse(waited.stdout)).toMatchObject({ code: "482913", links: ["https://example.com/go?t=1"] });
  const late = await run("mail wait --local --to else@in.example.com --timeout 0.1", options);
  expect(late).toMatchObject({ code: 1, stderr: expect.stringContaining(`to ${ENVELOPE.to}: "Hello" (pending)`) });

  const inbox = createInbox({ secret: env.CLOUDFLARE_INGRESS_SECRET })
    .mailbox("support@*", () => {})
    .mailbox("jobs@*", () => reject("Please attach a CV."));
  const app = await startApp(through(inbox.fetch));
  const listener = launch(`listen --local --url ${app.url}`, options);
  await eventually(() =>
    expect(listener.seen.stdout).toMatch(/accept .* → support@in.example.com +"Hello" .*HTTP 200/),
  );
  expect(await send("jobs@in.example.com")).toMatch(/^5\d\d .*Please attach a CV\./);
  app.respond = answer(404, "No such page.");
  expect(await send("lost@in.example.com")).toMatch(/^250/);
  await eventually(() => expect(listener.seen.stdout).toMatch(/error .*The app answered 404: No such page\./));
  listener.child.kill("SIGINT");
  expect((await listener.finished).code).toBe(0);

  symlinkSync(resolve("."), join(folder.root, "node_modules/postern-mail"));
  await build({
    entryPoints: { agent: "examples/agent-inbox/main.ts" },
    external: ["postern-mail", "postern-mail/*"],
    ...{ bundle: true, platform: "node", format: "esm", outdir: folder.root, outExtension: { ".js": ".mjs" } },
  });

  const agent = spawn(process.execPath, ["agent.mjs"], { ...options, env });
  onTestFinished(() => void agent.kill("SIGKILL"));
  await once(agent.stdout, "data");
  await send(AGENT, { messageId: "first@example.org", text: "Are you there?" });
  const sent = await run(`mail wait --sent --to ${ENVELOPE.from}`, options);
  expect(sent.stdout).toMatch(/Subject +Re: Hello\n\nYou wrote 3 words\./);
  const outbox = createOutboxClient({ url: env.POSTERN_SEND_URL });
  const first = await outbox.waitFor({ to: ENVELOPE.from });
  expect(first).toMatchObject({
    inReplyTo: "first@example.org",
    references: ["first@example.org"],
    kind: "auto-reply",
  });

  const answers = async () => (await outbox.list({ to: ENVELOPE.from })).messages.length;
  await offer(AGENT, AGENT, first.raw);
  await send(AGENT, { headers: { "Auto-Submitted": "auto-replied" } });
  expect(await answers()).toBe(1);
  // A responder that marks nothing, and keeps no thread.
  for (let turn = 0; turn < 12; turn++) expect(await send(AGENT)).toMatch(/^250/);
  expect(await answers()).toBe(10);
  agent.kill("SIGTERM");
  expect((await once(agent, "exit"))[0]).toBe(0);
});
