import { expect, test } from "vitest";
import { wakeHeaders } from "../../../../../core/protocol/wake.js";
import { sign } from "../../../../../core/protocol/wire.js";
import { answer, startApp } from "../../../../support/app.js";
import { tempFolder } from "../../../../support/command.js";
import { startPull } from "../../../../support/pull.js";
import { DAY, HOUR, startStore } from "../../../../support/store.js";
import { eventually, SECRET } from "../../../../support/worker.js";

test("a request that is signed with the ingress secret wakes the ledger, and opens nothing", async () => {
  const [options, app] = [{ store: { directory: tempFolder().root } }, await startApp()];
  const before = await startPull({}, options);
  await before.receive();
  await before.stop();

  const store = await startStore({ url: app.url }, options);
  const ask = async (path, method, headers) => (await fetch(`${store.url}/${path}`, { method, headers })).status;
  const [good, now] = [await wakeHeaders(SECRET, Date.now()), Date.now()];
  const bad = [
    {},
    await wakeHeaders("another", now),
    await wakeHeaders(SECRET, now - HOUR),
    await sign(SECRET, new Uint8Array(), { now }),
  ];
  for (const headers of bad) expect(await ask("wake", "POST", headers)).toBe(401);
  expect([await ask("admin/counts", "GET", good), await store.starts()]).toEqual([401, 0]);
  expect(await ask("wake", "POST", good)).toBe(204);
  await eventually(() => expect(app.requests).toHaveLength(1));
  // It looks again once the deploy has surely reached it, whatever rang in between.
  await eventually(async () => expect((await store.sql("SELECT status FROM messages"))[0].status).toBe("delivered"));
  expect(await store.alarmIn()).toBeLessThanOrEqual(30_000);
});

test.each([
  ["from listeners to a URL", () => startPull],
  ["from a URL that was down to another", (dead) => (_, options) => startStore({ url: dead.url }, options)],
  ["nowhere, while the ledger slept", (_, app) => (_, options) => startStore({ url: app.url }, options)],
])("mail whose time ran out is not parked untried, when its address moved %s", async (_, starter) => {
  const later = answer(500, "", { "Retry-After": "3600" });
  const [dead, app, options] = [
    await startApp(later),
    await startApp(later),
    { store: { directory: tempFolder().root } },
  ];
  const before = await starter(dead, app)({}, options);
  for (let sent = 0; sent < 6; sent++) await before.receive();
  await before.stop();

  app.respond = answer(200);
  const store = await startStore({ url: app.url, drain_per_minute: 60_000 }, options);
  await store.advance(4 * DAY);
  await eventually(async () => expect((await store.admin.counts()).statuses.pending).toBe(0));
  expect((await store.admin.counts()).statuses).toMatchObject({ delivered: 6, parked: 0 });
});

test("mail that moves to a pull target gets its full time to wait for a listener", async () => {
  const [app, options] = [
    await startApp(answer(500, "", { "Retry-After": "3600" })),
    { store: { directory: tempFolder().root } },
  ];
  const before = await startStore({ url: app.url }, options);
  const { id } = await before.receive();
  await before.stop();
  const store = await startPull({}, options);
  await store.advance(4 * DAY);
  expect(await store.lease()).toMatchObject([{ id }]);
});
