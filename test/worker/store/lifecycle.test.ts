import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { concat, utf8 } from "../../../core/lib/bytes.js";
import { answer, startApp, through, verdict } from "../../support/app.js";
import { tempFolder } from "../../support/command.js";
import { DAY, HOUR, MINUTE, startStore } from "../../support/store.js";
import { eventually, message, SECRET } from "../../support/worker.js";
import { jsonOf, KEY } from "../delivery/formats/harness.js";

const LATER = { "Retry-After": "86400" };
const traced = (raw: Uint8Array, hop: string) => concat([utf8(`Received: from ${hop}\r\n`), raw]);

test.each([
  ["delivered", answer(200), "spool", 1],
  ["pending", answer(500, "", LATER), "spool", 1],
  ["bounced", verdict(422, "reject"), "spool", 2],
  ["deferred", answer(500), "defer", 2],
] as const)("a redelivery of a %s message makes no second record", async (status, respond, on_failure, posts) => {
  const app = await startApp(respond);
  const store = await startStore({ url: app.url, on_failure });
  const raw = message();
  const { id } = await store.receive(traced(raw, "first"));
  await store.reaches(id, status);

  app.respond = answer(200);
  expect(await store.receive(traced(raw, "second"))).toEqual({ kind: "accepted", id });
  expect(app.requests).toHaveLength(posts);
  expect((await store.admin.list()).messages).toMatchObject([{ id, status: posts === 2 ? "delivered" : status }]);
  await eventually(async () => expect(await store.objects()).toHaveLength(1));
});

test("a copy that comes while the first is being delivered is left with its sender", async () => {
  const raw = message();
  let second: Promise<{ kind: string }> | undefined;
  const app = await startApp(async (response) => {
    second = store.receive(raw);
    await second;
    response.end();
  });
  const store = await startStore({ url: app.url });
  expect((await store.receive(raw)).kind).toBe("accepted");
  expect((await second)?.kind).toBe("deferred");
  expect(app.requests).toHaveLength(1);
});

test("finished mail is deleted after the retention period, bytes and all", async () => {
  const app = await startApp();
  const store = await startStore({ url: app.url, retention_days: 2, retry_hours: 1000 });
  await store.receive();
  app.respond = answer(500, "", { "Retry-After": "3000000" });
  const pending = await store.receive();

  await store.advance(2 * DAY - HOUR);
  expect((await store.admin.list()).messages).toHaveLength(2);
  await store.advance(2 * HOUR);
  expect((await store.admin.list()).messages).toMatchObject([{ id: pending.id }]);
  await eventually(async () => expect(await store.objects()).toEqual([expect.stringContaining(pending.id)]));
  expect(await store.sql("SELECT * FROM attempts")).toHaveLength(1);
});

test("with a retention of 0, finished mail goes at once", async () => {
  const store = await startStore({ url: (await startApp()).url, retention_days: 0 });
  await store.receive();
  await eventually(async () => expect([(await store.admin.list()).messages, await store.objects()]).toEqual([[], []]));
});

test("mail refused at the edge is recorded without its bytes", async () => {
  const store = await startStore({ target: [{ match: "gone@*", reject: "Moved away." }] });
  const { id, kind } = await store.receive(message(), "gone@in.example.com");
  expect(kind).toBe("bounced");
  expect(await store.admin.show(id)).toMatchObject({ status: "refused", reason: "Moved away.", stored: false });
  expect(await store.objects()).toEqual([]);
  expect((await store.admin.replay({ ids: [id] })).skipped).toEqual([{ id, reason: "Its bytes were not stored." }]);
});

test("a replay of delivered mail runs the mailbox again, once, however often it is retried", async () => {
  let runs = 0;
  const inbox = createInbox({ secret: SECRET }).fallback(() => runs++);
  const app = await startApp(through(inbox.fetch));
  const store = await startStore({ url: app.url });
  const { id } = await store.receive();

  // The mailbox runs, but its answer is lost on the way back.
  app.respond = through((request) => inbox.fetch(request).then(() => new Response(null, { status: 502 })));
  expect(await store.admin.replay({ ids: [id] })).toMatchObject({ replayed: 1 });
  await store.reaches(id, "pending", 2);
  app.respond = through(inbox.fetch);
  await store.advance(10_000);
  const { attempts } = await store.reaches(id, "delivered");
  expect(attempts.slice(0, 3).map(({ trigger }) => trigger)).toEqual(["smtp", "replay", "retry"]);
  expect(runs).toBe(2);

  await store.admin.replay({ ids: [id] });
  await eventually(() => expect(runs).toBe(3));
});

test("alerts are signed, and are not sent for each message", async () => {
  const [app, alerts] = [await startApp(answer(500)), await startApp(answer(500))];
  const store = await startStore({ url: app.url, alert_url: alerts.url, retry_hours: 1 });
  const types = () => alerts.requests.map(({ body }) => JSON.parse(body.toString()).type);
  for (let sent = 0; sent < 8; sent++) await store.receive();

  await store.advance(14 * MINUTE);
  expect(types()).toEqual([]);
  await store.advance(2 * MINUTE);
  await eventually(() => expect(store.lines.join()).toContain("The alert URL answered 500."));
  alerts.respond = answer(200);
  await store.advance(6 * MINUTE);
  await eventually(() => expect(types()).toEqual(["target.down", "target.down"]));
  // Until the ledger has heard the answer, moving the clock would send the notice again.
  await eventually(async () => expect(await store.sql("SELECT 1 FROM alerts WHERE sent_at > 0")).toHaveLength(1));

  await eventually(async () => {
    await store.advance(20 * MINUTE);
    expect(types()).toContain("mail.parked");
  });
  const notices = alerts.requests.slice(2).map(({ body }) => JSON.parse(body.toString()));
  expect(notices).toMatchObject([{ type: "mail.parked", data: { target: "default" } }]);
  expect(notices[0].data.count).toBeGreaterThan(6);

  const [{ headers, body }] = alerts.requests;
  const signed = new Date(Number(headers["webhook-timestamp"]) * 1000);
  const webhook = new Webhook(Buffer.from(SECRET).toString("base64"));
  expect(headers["webhook-signature"]).toBe(webhook.sign(headers["webhook-id"], signed, body));
});

test("a Worker that is older than its ledger leaves the records alone, and the mail with its sender", async () => {
  const app = await startApp(answer(500));
  const store = { directory: tempFolder().root };
  const newer = await startStore({ url: app.url }, { store });
  await newer.sql("INSERT INTO migrations VALUES (999)");
  await newer.stop();

  const older = await startStore({ url: app.url }, { store });
  expect((await older.receive()).kind).toBe("deferred");
  await eventually(() => expect(older.log()[0]?.storeError).toContain("Deploy a newer one."));
});

test("the bytes outlive a link that was handed out, even if the attempt was never recorded", async () => {
  const app = await startApp();
  const config = { url: app.url, format: "json", attachments: "link", secret_env: "KEY" } as const;
  const store = await startStore(config, { bindings: { SECRET_KEY: KEY } });
  await store.fault({ steps: ["settle", "head"], how: "fail" });
  const { id } = await store.receive(message({ attachments: [{ filename: "a.txt", content: utf8("Kept") }] }));
  await store.advance(MINUTE);
  await store.advance(23 * HOUR);
  expect((await store.admin.show(id)).attemptCount).toBe(0);
  expect(await (await fetch(jsonOf(app.requests[0]).attachments[0].url)).text()).toBe("Kept");
  await store.advance(2 * HOUR);
  await eventually(async () => expect(await store.objects()).toEqual([]));
});

test("a message is counted while it is being received, and writes few rows from then to its deletion", async () => {
  const app = await startApp();
  const store = await startStore({ url: app.url });
  // Both messages are to fall in one hour of the tally.
  await store.advance(HOUR - (Date.now() % HOUR));
  await store.receive();
  await store.cost();
  const respond = new Promise<() => unknown>((resolve) => {
    app.respond = (response) => resolve(() => response.end());
  });
  const received = store.receive();
  const finish = await respond;
  const { statuses, hours } = await store.admin.counts();
  expect(statuses).toMatchObject({ receiving: 1, delivered: 1 });
  expect(hours.flatMap((hour) => hour.statuses.receiving ?? [])).toEqual([1]);
  finish();
  await received;
  expect((await store.admin.counts()).statuses).toMatchObject({ receiving: 0, delivered: 2 });
  expect((await store.cost()).rowsWritten).toBe(11);

  await store.advance(8 * DAY);
  expect([(await store.admin.list()).messages, await store.objects()]).toEqual([[], []]);
  // The last message of an hour takes that hour's tally with it.
  expect((await store.cost()).rowsWritten).toBe(2 * 3 + 1);
});

test("expired records go even while R2 cannot delete, and their bytes follow", async () => {
  const store = await startStore({ url: (await startApp()).url });
  await store.receive();
  await store.fault({ steps: ["delete"], how: "fail" });
  await store.advance(8 * DAY);
  expect([(await store.admin.list()).messages, await store.objects()]).toEqual([[], [expect.any(String)]]);
  await store.fault(undefined);
  await store.advance(2 * MINUTE);
  await eventually(async () => expect(await store.objects()).toEqual([]));
});

test("while its expired bytes are being deleted, mail is not replayed, and a redelivery is kept", async () => {
  const app = await startApp(verdict(422, "reject"));
  const store = await startStore({ url: app.url });
  const raw = message();
  const { id } = await store.receive(raw);
  await store.fault({ steps: ["delete"], how: "stop-after" });
  const expiring = store.advance(8 * DAY);
  await eventually(() => expect(store.lines).toContain("fault at delete"));
  await store.fault(undefined);
  expect((await store.admin.replay({ ids: [id] })).skipped).toEqual([{ id, reason: "Its retention period is over." }]);

  app.respond = answer(500, "", LATER);
  expect((await store.receive(raw)).kind).toBe("accepted");
  await expiring;
  expect((await store.admin.show(id)).status).toBe("pending");
  expect(await store.objects()).toHaveLength(1);
});
