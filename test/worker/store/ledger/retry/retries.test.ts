import { expect, test } from "vitest";
import { verifyRequest } from "../../../../../app-adapters/index.js";
import { backoffMs } from "../../../../../core/lib/time.js";
import { RETRYING } from "../../../../../worker/store/timing.js";
import { answer, hang, type Responder, startApp, toRequest, verdict } from "../../../../support/app.js";
import { tempFolder } from "../../../../support/command.js";
import { HOUR, MINUTE, SECOND, type Store, startStore } from "../../../../support/store.js";
import { eventually, message, startWorker } from "../../../../support/worker.js";

const waitOf = ({ attempts, nextAttemptAt }) => Date.parse(nextAttemptAt) - Date.parse(attempts.at(-1).at);
const subjectOf = ({ body }) => /^Subject: (.*)\r$/m.exec(body.toString())?.[1];

test("waits double from about five seconds to about half an hour, with jitter", () => {
  expect([1, 2, 3, 10, 500].map((failures) => backoffMs(RETRYING, failures))).toEqual([5e3, 1e4, 2e4, 18e5, 18e5]);
  expect([backoffMs(RETRYING, 1, 0), backoffMs(RETRYING, 1, 1)]).toEqual([3750, 6250]);
});

test("the alarm retries by itself, after a restart, with the current secret and URL", async () => {
  const [broken, mended] = [await startApp(answer(500, "Oops")), await startApp()];
  const store = { directory: tempFolder().root };
  const before = await startWorker({ url: broken.url, on_failure: "spool" }, { store });
  const raw = message();
  expect(await before.send(raw)).toEqual({ kind: "accepted" });
  await before.stop();

  const after = await startWorker(
    { url: mended.url, on_failure: "spool" },
    { store, bindings: { INGRESS_SECRET: "new" } },
  );
  await eventually(() => expect(mended.requests).toHaveLength(1));
  const { id, raw: got } = await verifyRequest(toRequest(mended.requests[0]), { secret: "new" });
  expect(got).toEqual(raw);
  await eventually(async () => expect((await after.admin.show(id)).status).toBe("delivered"));
  expect((await after.admin.show(id)).attempts).toMatchObject([
    { trigger: "smtp", result: "failed", status: 500, answer: "Oops" },
    { trigger: "retry", result: "accepted", status: 200 },
  ]);
});

test("Retry-After is honoured, in seconds or as a date", async () => {
  const app = await startApp();
  const store = await startStore({ url: app.url });
  for (const value of ["3600", new Date(Date.now() + HOUR).toUTCString()]) {
    app.respond = answer(503, "", { "Retry-After": value });
    expect(waitOf(await store.admin.show((await store.receive()).id)) / HOUR).toBeCloseTo(1, 1);
  }
  app.respond = answer(200);
  await store.advance(50 * MINUTE);
  expect((await store.admin.counts()).statuses.pending).toBe(2);
  await store.advance(11 * MINUTE);
  await eventually(async () => expect((await store.admin.counts()).statuses.delivered).toBe(2));
  expect(app.requests).toHaveLength(4);
});

test("when retries run out the message is parked, and the clock never deletes it", async () => {
  const app = await startApp(answer(500));
  const store = await startStore({ url: app.url, retention_days: 0 });
  const raw = message();
  const { id } = await store.receive(raw);
  await store.advance(71 * HOUR);
  await store.reaches(id, "pending", 2);
  await store.advance(HOUR + MINUTE);
  expect((await store.reaches(id, "parked")).reason).toBe("Retries ran out. The app answered 500.");
  await store.advance(10_000 * HOUR);
  expect(await store.admin.raw(id)).toEqual(raw);
});

test("a reject on a retry parks the message with the reason", async () => {
  const app = await startApp(answer(500));
  const store = await startStore({ url: app.url });
  const { id } = await store.receive();
  app.respond = verdict(422, "reject", "No such ticket.");
  await store.advance(MINUTE);
  expect((await store.reaches(id, "parked")).reason).toBe("No such ticket.");
});

test("a message whose bytes have gone from R2 is parked", async () => {
  const app = await startApp(answer(500, "", { "Retry-After": "600" }));
  const store = await startStore({ url: app.url });
  const { id } = await store.receive();
  await store.removeObject((await store.objects())[0]);
  await store.advance(HOUR);
  expect((await store.reaches(id, "parked")).reason).toContain("missing from R2");
});

test("a message in flight is not sent again by the alarm, by a replay or by a redelivery", async () => {
  const app = await startApp(answer(500, "", { "Retry-After": "600" }));
  const store = await startStore({ url: app.url, timeout_seconds: 120 });
  const raw = message();
  const { id } = await store.receive(raw);
  let release = () => {};
  app.respond = (response) => {
    release = () => response.end();
  };
  await store.advance(11 * MINUTE);
  await eventually(() => expect(app.requests).toHaveLength(2));

  await store.advance(100 * SECOND);
  expect((await store.admin.replay({ ids: [id] })).skipped).toHaveLength(1);
  expect((await store.receive(raw)).kind).toBe("accepted");
  release();
  await store.reaches(id, "delivered", 2);
  expect(app.requests).toHaveLength(2);
});

test("a target that is down gets trials, and its backlog drains at the set rate", async () => {
  const app = await startApp(answer(502));
  const store = await startStore({ url: app.url, drain_per_minute: 1 });
  for (let sent = 0; sent < 12; sent++) await store.receive();
  expect((await store.admin.counts()).down).toMatchObject([{ target: "default" }]);

  const attemptsAfter = async (milliseconds: number) => {
    app.requests.length = 0;
    await store.advance(milliseconds);
    await eventually(async () =>
      expect(await store.sql("SELECT id FROM messages WHERE lease IS NOT NULL")).toEqual([]),
    );
    await store.advance(0);
    return app.requests.length;
  };
  expect(await attemptsAfter(HOUR)).toBe(1);
  app.respond = answer(200);
  // The trial that finds it well, and then the first of the backlog.
  await store.advance(MINUTE);
  await eventually(async () => expect((await store.admin.counts()).statuses.delivered).toBe(2));
  for (let minute = 0; minute < 10; minute++) expect(await attemptsAfter(MINUTE)).toBe(1);
  expect(await store.admin.counts()).toMatchObject({ down: [], statuses: { delivered: 12, pending: 0 } });
});

test("a recovery cuts the backlog's long waits short", async () => {
  const app = await startApp(answer(502));
  const store = await startStore({ url: app.url, drain_per_minute: 60_000 });
  for (let sent = 0; sent < 8; sent++) await store.receive();
  await store.sql("UPDATE messages SET due_at = ?", Date.now() + HOUR);
  app.respond = answer(200);
  await store.receive();
  await eventually(async () => expect((await store.admin.counts()).statuses.delivered).toBe(9));
});

test("poisonous messages and a dead target do not hold up the rest", async () => {
  const [app, dead] = [await startApp(answer(500)), await startApp(answer(500))];
  const target = [{ match: "dead@*", url: dead.url, timeout_seconds: 120 }];
  const store = await startStore({ url: app.url, target, drain_per_minute: 60_000 });
  for (let sent = 0; sent < 6; sent++) {
    await store.receive(message(), "dead@in.example.com");
    await store.receive(message({ subject: "poison" }));
  }
  for (let sent = 0; sent < 6; sent++) await store.receive(message({ subject: "good" }));

  dead.respond = hang;
  app.respond = ((response, received) =>
    response.writeHead(subjectOf(received) === "good" ? 200 : 500).end()) as Responder;
  await eventually(async () => {
    await store.advance(MINUTE);
    expect((await store.admin.counts()).statuses).toMatchObject({ delivered: 6, pending: 12 });
  });
});

test("a retry follows the configuration as it is now", async () => {
  const [app, moved] = [await startApp(answer(500, "", { "Retry-After": "600" })), await startApp()];
  const directory = tempFolder().root;
  const before = await startStore({ url: app.url }, { store: { directory } });
  const [a, b] = [
    await before.receive(message(), "a@in.example.com"),
    await before.receive(message(), "b@in.example.com"),
  ];
  await before.stop();

  const target = [
    { match: "a@*", url: moved.url },
    { match: "b@*", drop: true as const },
  ];
  const after = await startStore({ url: app.url, target }, { store: { directory } });
  await after.advance(HOUR);
  expect((await after.reaches(a.id, "delivered")).target).toBe("a@*");
  expect((await after.reaches(b.id, "parked")).reason).toBe("Its address no longer leads to an app.");
});

test("a target that was down when it left the configuration is no longer reported", async () => {
  const [app, alerts] = [await startApp(answer(500, "", { "Retry-After": "600" })), await startApp()];
  const options = { store: { directory: tempFolder().root } };
  const before = await startStore({ target: [{ match: "support@*", url: app.url }] }, options);
  for (let sent = 0; sent < 5; sent++) await before.receive();
  expect((await before.admin.counts()).down).toHaveLength(1);
  await before.stop();

  app.respond = answer(200);
  const after = await startStore({ url: app.url, alert_url: alerts.url }, options);
  await after.advance(HOUR);
  await eventually(async () => expect((await after.admin.counts()).statuses.delivered).toBe(5));
  expect([(await after.admin.counts()).down, alerts.requests]).toEqual([[], []]);
});

test("a steady flow of mail that always fails does not keep the backlog from its trials", async () => {
  const app = await startApp(answer(500));
  const store = await startStore({ url: app.url, drain_per_minute: 60_000 });
  const { id } = await store.receive(message({ subject: "good" }));
  for (let sent = 0; sent < 10; sent++) await store.receive();
  await store.sql("UPDATE messages SET failures = 100, due_at = 1 WHERE id = ?", id);

  app.respond = (response, received) => response.writeHead(subjectOf(received) === "good" ? 200 : 500).end();
  await eventually(async () => {
    await store.receive();
    await store.advance(30 * SECOND);
    expect((await store.admin.show(id)).status).toBe("delivered");
  });
});

test.each([
  ["new mail", (store: Store) => store.receive()],
  ["a look at the list", (store: Store) => store.admin.list()],
  ["a look at the counts", (store: Store) => store.admin.counts()],
])("an alarm that Cloudflare gave up on is set again by %s", async (_, nudge) => {
  const app = await startApp(answer(500, "", { "Retry-After": "600" }));
  const store = await startStore({ url: app.url });
  const { id } = await store.receive();
  app.respond = answer(200);
  await store.loseAlarm(HOUR);
  await nudge(store);
  await store.reaches(id, "delivered");
});

test("the ledger keeps itself awake through a long retry", async () => {
  const app = await startApp(answer(500, "", { "Retry-After": "600" }));
  const store = await startStore({ url: app.url, timeout_seconds: 120 });
  await store.receive();
  app.respond = hang;
  // The rig rings the alarm by hand, which would leave the one that was set standing.
  await store.loseAlarm(0);
  await store.advance(11 * MINUTE);
  await eventually(() => expect(app.requests).toHaveLength(2));
  expect(await store.alarmIn()).toBeLessThanOrEqual(MINUTE);
});

test("a replay that fails does not hold up the others, though their target is down", async () => {
  const app = await startApp(answer(500, "", { "Retry-After": "3600" }));
  const store = await startStore({ url: app.url });
  const ids: string[] = [];
  for (let sent = 0; sent < 10; sent++)
    ids.push((await store.receive(message({ subject: sent < 2 ? "poison" : "good" }))).id);
  app.respond = (response, received) => response.writeHead(subjectOf(received) === "good" ? 200 : 500).end();
  await store.admin.replay({ ids });
  await eventually(async () =>
    expect((await store.admin.counts()).statuses).toMatchObject({ delivered: 8, pending: 2 }),
  );
});
