// One local mode with a pull target serves the commands, as a user would run them.
import { parse } from "dotenv";
import { expect, test } from "vitest";
import { createInbox, reject } from "../../app-adapters/index.js";
import { answer, startApp, through } from "../support/app.js";
import { launch, run, startDev, tempFolder } from "../support/command.js";
import { smtp } from "../support/smtp.js";
import { ENVELOPE, eventually, message } from "../support/worker.js";

test("postern listen and mail wait work against postern dev", async () => {
  const folder = tempFolder({ "postern.toml": "[env.development]\npull = true\n" });
  const options = { cwd: folder.root };
  const dev = await startDev("--worker-port 0", options);
  const env = parse(folder.read(".env.development"));
  expect(dev.seen.stderr).toContain("mail waits for a listener with POSTERN_PULL_TOKEN");
  expect(dev.seen.output).not.toContain(env.POSTERN_PULL_TOKEN);
  const send = (to: string, draft = {}) =>
    smtp(dev.smtpPort, ENVELOPE.from, [to], Buffer.concat([message({ to, ...draft }), Buffer.from("\r\n")]));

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
});
