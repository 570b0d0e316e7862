import { expect, test } from "vitest";
import { answer, reset, startApp, verdict } from "../../../../support/app.js";
import { tempFolder } from "../../../../support/command.js";
import { DAY, HOUR, MINUTE, SECOND, type Store, startStore } from "../../../../support/store.js";
import { ADMIN_TOKEN, eventually, message } from "../../../../support/worker.js";

const downIn = async (store: Store) => (await store.admin.counts()).down.map(({ target }) => target);
const noticesAt = ({ requests }) => requests.map(({ body }) => JSON.parse(body.toString()));

/** Moves the clock on until a message has had this many attempts. */
async function retryUntil(store: Store, id: string, attempts: number, step = 40 * MINUTE) {
  for (let made = 2; made <= attempts; made++) {
    await store.advance(step);
    await store.reaches(id, "pending", made);
  }
}

test.each([
  ["defers", verdict(503, "defer"), "deferred"],
  ["fails on", answer(500), "failed"],
])("an app that %s one message again and again is not down", async (_, respond, result) => {
  const [app, alerts] = [await startApp(respond), await startApp()];
  const store = await startStore({ url: app.url, alert_url: alerts.url });
  const { id } = await store.receive();
  await retryUntil(store, id, 7);
  expect([await downIn(store), alerts.requests]).toEqual([[], []]);
  expect((await store.admin.show(id)).attempts).toMatchObject(Array(7).fill({ result }));
  const metrics = await fetch(`${store.url}/admin/metrics`, { headers: { Authorization: `Bearer ${ADMIN_TOKEN}` } });
  expect(await metrics.text()).toContain(`result="${result}"} 7`);

  for (let sent = 0; sent < 4; sent++) await store.receive();
  expect(await downIn(store)).toEqual(["default"]);
});

test("a sender's redeliveries of one message do not mark the app down either", async () => {
  const app = await startApp(verdict(503, "defer"));
  const store = await startStore({ url: app.url, on_failure: "defer" });
  const raw = message();
  for (let sent = 0; sent < 6; sent++) await store.receive(raw);
  expect([app.requests.length, await downIn(store)]).toEqual([6, []]);
});

test("an app that gives no answer is down, and one pending message tries it every minute", async () => {
  const app = await startApp(reset);
  const store = await startStore({ url: app.url });
  const { id } = await store.receive();
  await retryUntil(store, id, 5);
  expect(await downIn(store)).toEqual(["default"]);
  for (let made = 6; made <= 12; made++) {
    await store.advance(58 * SECOND);
    await store.reaches(id, "pending", made);
  }
});

test.each([
  ["reading R2", { steps: ["get"], how: "fail" }, {}, "store.failing"],
  ["the Worker's own configuration", undefined, { secret_env: "UNSET" }, "worker.misconfigured"],
] as const)("trouble with %s has its own alert, and is not blamed on the app", async (_, fault, config, type) => {
  const [app, alerts] = [await startApp(answer(500)), await startApp()];
  const store = await startStore({ url: app.url, alert_url: alerts.url, ...config });
  const ids = [(await store.receive()).id, (await store.receive()).id];
  await store.fault(fault);
  for (let made = 2; made <= 6; made++) {
    await store.advance(5 * MINUTE);
    for (const id of ids) await store.reaches(id, "pending", made);
  }
  expect(await downIn(store)).toEqual([]);
  await eventually(() => expect(noticesAt(alerts)).toMatchObject([{ type, data: { target: "default" } }]));
});

test("a failed write to R2 raises the store's alert, though the app took the message", async () => {
  const [app, alerts] = [await startApp(), await startApp()];
  const store = await startStore({ url: app.url, alert_url: alerts.url });
  await store.fault({ steps: ["put"], how: "fail" });
  await store.receive();
  await store.advance(2 * MINUTE);
  await eventually(() => expect(noticesAt(alerts)).toMatchObject([{ type: "store.failing", data: { count: 1 } }]));
});

test("a 429's pause outlasts one accepted message", async () => {
  const app = await startApp(answer(500));
  const store = await startStore({ url: app.url });
  for (let sent = 0; sent < 5; sent++) await store.receive();
  app.respond = answer(429, "", { "Retry-After": "600" });
  await store.receive();
  app.respond = answer(200);
  await store.receive();

  const { messages } = await store.admin.list({ status: "pending" });
  const waits = messages.map(({ nextAttemptAt }) => Date.parse(nextAttemptAt) - Date.now());
  expect(waits.filter((wait) => wait > 9 * MINUTE)).toHaveLength(6);
  await store.advance(11 * MINUTE);
  await eventually(async () => expect((await store.admin.counts()).statuses.delivered).toBe(7));
});

test("retries go on by themselves after a time when not even the alarm could be written", async () => {
  const app = await startApp(answer(500));
  const store = await startStore({ url: app.url });
  await store.receive();
  await store.fault({ steps: ["setAlarm", "UPDATE"], how: "fail" });
  await store.loseAlarm(0);
  await store.advance(MINUTE);
  app.respond = answer(200);
  await store.fault();
  await eventually(() => expect(app.requests).toHaveLength(2), 20 * SECOND);
});

test("an alarm that is on record but never rings is rung by a look at the ledger", async () => {
  const app = await startApp(answer(500, "", { "Retry-After": "600" }));
  const store = await startStore({ url: app.url });
  const { id } = await store.receive();
  app.respond = answer(200);
  await store.stickAlarm(HOUR);
  await store.admin.counts();
  await store.reaches(id, "delivered");
});

test.each([
  ["FORMER_MAIL", 1],
  ["NOTHING", 2],
])("a store that is turned off, with its bucket bound as %s, sends nothing and comes to rest", async (name, kept) => {
  const app = await startApp();
  const options = { store: { directory: tempFolder().root } };
  const on = await startStore({ url: app.url }, options);
  await on.receive();
  app.respond = answer(500, "", { "Retry-After": "600" });
  await on.receive();
  await on.stop();

  const config = { url: app.url, store: undefined, on_failure: undefined };
  const off = await startStore(config, { ...options, bindings: { TURNED_OFF: name } });
  await off.loseAlarm(0);
  await off.advance(7 * DAY + HOUR);
  await eventually(async () => expect(await off.objects()).toHaveLength(kept));
  await off.loseAlarm(0);
  await off.advance(HOUR);
  expect([await off.alarmIn(), app.requests.length]).toEqual([Number.POSITIVE_INFINITY, 2]);
  expect(off.lines.join()).not.toContain("error");
});
