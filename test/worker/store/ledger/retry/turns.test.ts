import { expect, test } from "vitest";
import { answer, reset, startApp } from "../../../../support/app.js";
import { startPull } from "../../../../support/pull.js";
import { HOUR, MINUTE, SECOND, type Store, startStore } from "../../../../support/store.js";
import { eventually, message } from "../../../../support/worker.js";

const receiveFor = (store: Store, local: string) =>
  store.receive(message({ subject: local }), `${local}@in.example.com`);
const failsFor =
  (pattern: RegExp) =>
  (response, { body }) =>
    response.writeHead(pattern.test(String(body)) ? 500 : 200).end();
const settled = (store: Store) =>
  eventually(async () => expect(await store.sql("SELECT 1 FROM messages WHERE lease IS NOT NULL")).toEqual([]));

test.each([
  ["one recipient", ["broken"], "alice"],
  ["one recipient who sorts first", ["broken"], "zoe"],
  ["three recipients", ["broken1", "broken2", "broken3"], "alice"],
])("the failures of %s hold another's retry up for no more than a minute", async (_, broken, other) => {
  const app = await startApp(answer(500));
  const store = await startStore({ url: app.url });
  for (let sent = 0; sent < 18; sent++) await receiveFor(store, broken[sent % broken.length]);
  await store.sql("UPDATE targets SET streak = 20");
  const { id } = await receiveFor(store, other);
  app.respond = failsFor(/broken/);
  await store.advance(MINUTE);
  await eventually(async () => expect((await store.admin.show(id)).status).toBe("delivered"), 4 * SECOND);
});

test("nor does a long backlog of one recipient, at an app that is not down", async () => {
  const app = await startApp(answer(500));
  const store = await startStore({ url: app.url, drain_per_minute: 6 });
  for (let sent = 0; sent < 12; sent++) await receiveFor(store, "broken");
  await store.sql("UPDATE messages SET due_at = 1");
  const { id } = await receiveFor(store, "alice");
  app.respond = failsFor(/broken/);
  await receiveFor(store, "well");
  for (let waited = 0; waited < 3; waited++) {
    await settled(store);
    await store.advance(15 * SECOND);
  }
  await eventually(async () => expect((await store.admin.show(id)).status).toBe("delivered"), 4 * SECOND);
});

test("nor do they when the mail is pulled", async () => {
  const store = await startPull();
  for (let sent = 0; sent < 8; sent++) await receiveFor(store, "broken");
  const { id } = await receiveFor(store, "alice");
  const fail = (notice) => store.call("verdict", { ...notice, verdict: "error" });
  for (const notice of await store.lease(9)) await fail(notice);
  await store.sql("UPDATE messages SET due_at = 1, failures = 0 WHERE id <> ?", id);
  await store.advance(MINUTE);
  await fail((await store.lease(9))[0]);
  expect(await store.lease(9)).toMatchObject([{ id }]);
});

test.each([
  ["answers with errors", answer(500), 5],
  ["gives no answer", reset, 1],
])("an app that %s for everyone still gets only a few trials", async (_, respond, trials) => {
  const app = await startApp(respond);
  const store = await startStore({ url: app.url });
  for (let sent = 0; sent < 12; sent++) await receiveFor(store, `tenant${sent}`);
  await store.advance(HOUR);
  await eventually(() => expect(app.requests).toHaveLength(12 + trials));
  await settled(store);
  await store.advance(0);
  expect([app.requests.length, (await store.admin.counts()).down.length]).toEqual([12 + trials, 1]);
});
