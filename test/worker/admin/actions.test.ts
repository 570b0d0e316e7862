import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createInbox, reject } from "../../../app-adapters/index.js";
import { BOUNCED_IN_OUTAGE } from "../../../core/admin/records.js";
import { answer, hang, startApp, through, verdict } from "../../support/app.js";
import { tempFolder } from "../../support/command.js";
import { HOUR, MINUTE, startStore } from "../../support/store.js";
import { eventually, message, SECRET } from "../../support/worker.js";

test("a replay acts once for each look, and runs a mailbox that had rejected the mail", async () => {
  let runs = 0;
  const inbox = createInbox({ secret: SECRET }).mailbox("*@*", () =>
    ++runs === 1 ? reject("A bad release.") : undefined,
  );
  const app = await startApp(through(inbox.fetch));
  const store = await startStore({ url: app.url });
  const { id } = await store.receive();

  for (const attempts of [2, 3]) {
    const { asOf } = await store.admin.show(id);
    const click = async () => (await store.admin.replay({ ids: [id], asOf })).replayed;
    expect((await Promise.all([click(), click(), click()])).sort()).toEqual([0, 0, 1]);
    await store.reaches(id, "delivered", attempts);
    expect([await click(), runs]).toEqual([0, attempts]);
  }

  app.respond = answer(500);
  const pending = await store.receive();
  const { asOf } = await store.admin.list();
  app.respond = answer(200);
  await store.advance(MINUTE);
  await store.reaches(pending.id, "delivered");
  const { skipped } = await store.admin.replay({ ids: [pending.id], asOf });
  expect(skipped).toEqual([{ id: pending.id, reason: "It has been delivered in the meantime." }]);
});

test("a deletion during an attempt says that the app may still get the message", async () => {
  const app = await startApp();
  const store = await startStore({ url: app.url, timeout_seconds: 3 });
  const [atRest, retried] = [await store.receive(), await store.receive()];
  app.respond = hang;
  await store.admin.replay({ ids: [retried.id] });
  const arriving = store.receive();
  await eventually(() => expect(app.requests).toHaveLength(4));

  const ids = (await store.admin.list()).messages.map(({ id }) => id);
  const reason = expect.stringContaining("may still get it");
  expect(await store.admin.deleteAll([...ids, atRest.id.slice(0, 8), "00000000"])).toEqual({
    deleted: 3,
    skipped: [{ id: "00000000", reason: "There is no such message." }],
    warnings: [ids[0], retried.id].map((id) => ({ id, reason })),
  });
  app.down();
  expect((await arriving).kind).toBe("deferred");
  await store.advance(11 * MINUTE);
  await eventually(async () => expect(await store.objects()).toEqual([]));
});

test("an outage in bounce mode names its cause, keeps its mail apart, and is not reported for ever", async () => {
  const app = await startApp(verdict(422, "reject", "No."));
  const store = await startStore({ url: `${app.url}?key=hunter2`, on_failure: "bounce" });
  await store.receive();
  app.respond = answer(502, "Bad Gateway");
  for (let sent = 0; sent < 6; sent++) await store.receive();

  const lastAttempt = { status: 502, answer: "Bad Gateway" };
  expect((await store.admin.counts()).down).toMatchObject([{ url: app.url, lastAttempt, hasPending: false }]);
  expect(await store.admin.retryNow("default")).toBe(false);
  await store.advance(16 * MINUTE);
  expect((await store.admin.counts()).down).toEqual([]);
  expect((await store.admin.count(BOUNCED_IN_OUTAGE)).count).toBe(6);
});

test("a failing target with pending mail stays reported, and can be retried now", async () => {
  const app = await startApp(answer(429, "", { "Retry-After": "86400" }));
  const store = await startStore({ url: app.url });
  for (let sent = 0; sent < 5; sent++) await store.receive();
  await store.advance(HOUR / 2);
  expect((await store.admin.counts()).down).toMatchObject([{ hasPending: true }]);

  app.respond = answer(200);
  expect([await store.admin.retryNow("other"), await store.admin.retryNow("default")]).toEqual([false, true]);
  await eventually(async () =>
    expect(await store.admin.counts()).toMatchObject({ down: [], statuses: { delivered: 1 } }),
  );
});

test("a deleted record is overwritten in the ledger's file", async () => {
  const { root } = tempFolder();
  const app = await startApp();
  const store = await startStore({ url: app.url }, { store: { directory: root } });
  await store.receive(message({ subject: "Stays here" }));
  app.respond = answer(200, "Thanks, Erasmus");
  const { id } = await store.receive(message({ from: "Erasmus <erasmus@example.org>", subject: "Erasmus writes" }));
  app.respond = answer(200);
  await store.receive();
  await store.admin.deleteAll([id]);
  // SQLite's log keeps earlier pages until it is copied to the file, which happens after 1,000 pages.
  await store.sql("CREATE TABLE padding AS SELECT zeroblob(2000000) FROM messages UNION ALL SELECT zeroblob(2000000)");
  await store.admin.counts();

  const files = readdirSync(root, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".sqlite"));
  const text = files.map((name) => readFileSync(join(root, name), "latin1")).join();
  expect([text.includes("Stays here"), text.match(/erasmus/gi)]).toEqual([true, null]);
});
