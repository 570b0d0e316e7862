// Local mode with `sending` and delivery events.
import { parseEnv } from "node:util";
import { expect, test } from "vitest";
import { createClient, createOutboxClient } from "../../../app-adapters/client/index.js";
import { createSender } from "../../../app-adapters/send/index.js";
import { startApp } from "../../support/app.js";
import { startDev, tempFolder } from "../../support/command.js";
import { sentAs, startLocalConsole } from "../../support/console.js";
import { LETTER, SEND_TOKEN } from "../../support/sending.js";
import { eventually } from "../../support/worker.js";

const [ADA, GRACE] = ["ada@example.org", "grace@example.org"];

test("with sending, dev gives the app a token and the Worker's URL, which keeps production's rules", async () => {
  const { root, read } = tempFolder({
    "postern.toml": `[env.development]\nurl = "http://127.0.0.1:1/"\nsending = true\nsend_from = "hello@example.com"\n`,
  });
  const { seen } = await startDev("--worker-port 0", { cwd: root });
  const { POSTERN_SEND_URL: baseUrl, POSTERN_SEND_TOKEN: apiToken, POSTERN_URL } = parseEnv(read(".env.development"));
  expect([baseUrl, apiToken]).toEqual([`${POSTERN_URL}/client/v4`, expect.stringMatching(/^ps_\w{64}$/)]);

  const sender = createSender({ baseUrl, apiToken });
  const result = await sender.send(LETTER, { idempotencyKey: "one" });
  expect(result).toMatchObject({ status: "sent", queued: [ADA], delivered: [] });
  expect(await sender.send(LETTER, { idempotencyKey: "one" })).toEqual(result);
  const admin = createClient({ url: POSTERN_URL, token: parseEnv(read(".env.development")).POSTERN_ADMIN_TOKEN });
  expect((await admin.list({ sent: true })).messages).toMatchObject([{ id: result.id }]);
  const foreign = { ...LETTER, from: "hello@elsewhere.example" };
  await expect(sender.send(foreign)).rejects.toThrow("only from example.com");
  await expect(createSender({ baseUrl, apiToken: "ps_wrong" }).send(LETTER)).rejects.toThrow("token");
  await eventually(() =>
    expect(seen.stdout).toMatch(`sent       ${result.id.slice(0, 8)}  hello@example.com → ${ADA}`),
  );
  expect(seen.stdout + seen.stderr).not.toMatch(/ps_|"event"/);

  // The outbox is as it was, and a test that finds it by the sender's URL still does.
  const outboxUrl = `${/Console +(\S+)/.exec(seen.stderr)[1]}/client/v4`;
  expect(await createSender({ baseUrl: outboxUrl }).send(foreign)).toMatchObject({ delivered: [ADA] });
  const outbox = createOutboxClient({ url: baseUrl });
  expect((await outbox.list()).messages).toMatchObject([{ from: foreign.from }, { id: result.id, via: "api" }]);
  expect(await outbox.waitFor({ from: "example.com" })).toMatchObject({ messageId: result.messageId });
  await expect(outbox.waitFor({ recipient: GRACE })).rejects.toThrow('"recipient" is not a filter of the outbox.');
});

test("with events, sent mail is delivered at once, and Bounce gives an event that the app is told until it listens", async () => {
  let isDown = false;
  const told = [];
  const hook = await startApp((response, { body }) => {
    if (!isDown) told.push(String(body));
    response.writeHead(isDown ? 503 : 204).end();
  });
  const config = { sending: true, send_from: "hello@example.com", events_url: hook.url };
  const { url, local, admin } = await startLocalConsole(config, { sendToken: SEND_TOKEN });
  const sender = createSender({ baseUrl: local.sendUrl, apiToken: SEND_TOKEN });
  // Each recipient of raw mail has a Message-ID of their own.
  const raw = `From: hello@example.com\r\nSubject: Hi\r\n\r\nHello.\r\n`;
  const { id } = await sender.sendRaw({ from: "hello@example.com", to: [ADA, GRACE], raw });
  const fates = async () => (await admin.show(id)).recipients.map(({ status }) => status);
  await eventually(async () => expect([await fates(), told.length]).toEqual([["delivered", "delivered"], 2]));
  // Otherwise it could overtake a bounce that was pressed at once.
  const { receivedAt, recipients } = await admin.show(id);
  expect(recipients[0].at).toBe(receivedAt);

  isDown = true;
  expect(await sentAs(url, id, GRACE).press("bounce")).toMatchObject({ notice: `It bounced for ${GRACE}.` });
  isDown = false;
  expect(await fates()).toEqual(["delivered", "bounced"]);
  expect((await admin.list()).messages).toEqual([]);
  expect(await sentAs(url, id, "nobody@example.org").press("bounce")).toMatchObject({ tone: "bad" });
  await eventually(() => expect(told[2]).toMatch(new RegExp(`(?=.*${id})(?=.*${GRACE})(?=.*550 5.1.1)`)), 20_000);
});
