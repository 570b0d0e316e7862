import { expect, test } from "vitest";
import { answer, startApp, verdict } from "../../support/app.js";
import { HOUR, startStore } from "../../support/store.js";
import { ADMIN_TOKEN, eventually, message } from "../../support/worker.js";

const LATER = { "Retry-After": "86400" };
const authorized = { headers: { Authorization: `Bearer ${ADMIN_TOKEN}` } };

async function storeWithMail() {
  const app = await startApp();
  const store = await startStore({ url: app.url });
  const one = await store.receive(message({ subject: "Größe 100%", messageId: "one@example.org" }));
  await store.advance(2 * HOUR);
  app.respond = verdict(422, "reject", "No.");
  const two = await store.receive(message({ from: "Grace <grace@example.net>", subject: "' OR 1=1 --" }));
  app.respond = answer(500, "<h1>Oops</h1>", LATER);
  const three = await store.receive(message(), "sales@in.example.com");
  return { app, store, ids: [one.id, two.id, three.id] };
}

test("messages are found by each filter", async () => {
  const { store, ids } = await storeWithMail();
  const found = async (query) => (await store.admin.list(query)).messages.map(({ id }) => ids.indexOf(id) + 1);
  const anHourOn = new Date(Date.now() + HOUR).toISOString();

  expect(await found({})).toEqual([3, 2, 1]);
  expect(await found({ status: "bounced" })).toEqual([2]);
  expect(await found({ from: "GRACE@" })).toEqual([2]);
  expect(await found({ to: "sales" })).toEqual([3]);
  expect(await found({ subject: "GRÖ" })).toEqual([1]);
  expect(await found({ subject: "%" })).toEqual([1]);
  expect(await found({ search: "' or 1=1" })).toEqual([2]);
  expect(await found({ search: ids[2] })).toEqual([3]);
  expect(await found({ messageId: "<one@example.org>" })).toEqual([1]);
  expect(await found({ messageId: "one@example.org", status: "pending" })).toEqual([]);
  expect(await found({ since: anHourOn })).toEqual([3, 2]);
  expect(await found({ until: anHourOn })).toEqual([1]);

  const first = await store.admin.list({ limit: 2 });
  await store.receive();
  expect(await store.admin.list({ limit: 2, cursor: first.cursor })).toMatchObject({
    messages: [{ id: ids[0] }],
    cursor: null,
  });
});

test("a bad request says what is wrong", async () => {
  const { store } = await storeWithMail();
  const refusal = async (path: string, init = {}) => {
    const response = await fetch(`${store.url}/admin${path}`, { ...authorized, ...init });
    return `${response.status} ${(await response.json()).error}`;
  };
  expect(await refusal("/messages?status=lost")).toMatch(/^400 "status" must be one of/);
  expect(await refusal("/messages?since=yesterday")).toMatch(/^400 "since" must be a time/);
  expect(await refusal("/messages?limit=-1")).toMatch(/^400 "limit"/);
  expect(await refusal("/messages?cursor=x")).toMatch(/^400 "cursor"/);
  expect(await refusal("/messages?sender=ada")).toBe('400 "sender" is not a filter.');
  expect(await refusal("/messages/00000000")).toMatch(/^404 No message has that id/);
  expect(await refusal("/replay", { method: "POST", body: "{" })).toMatch(/^400 Send/);
});

test("the bytes come as a download, and a deletion takes them too", async () => {
  const { store, ids } = await storeWithMail();
  const response = await fetch(`${store.url}/admin/messages/${ids[0].slice(0, 8)}/raw`, authorized);
  expect(response.headers.get("Content-Disposition")).toBe(`attachment; filename*=UTF-8''${ids[0]}.eml`);
  expect(await response.text()).toContain("<one@example.org>");

  await store.admin.delete(ids[0]);
  await expect(store.admin.show(ids[0])).rejects.toMatchObject({ status: 404 });
  await eventually(async () => expect(await store.objects()).toHaveLength(2));
});

test("counts and metrics follow the mail", async () => {
  const { app, store } = await storeWithMail();
  const { statuses, hours } = await store.admin.counts();
  expect(statuses).toMatchObject({ delivered: 1, bounced: 1, pending: 1, parked: 0 });
  expect(hours.flatMap((hour) => Object.keys(hour.statuses)).sort()).toEqual(["bounced", "delivered", "pending"]);

  app.respond = answer(200);
  expect(await store.admin.replay({ status: "pending" })).toEqual({ replayed: 1, skipped: [], cursor: null });
  await eventually(async () => {
    const metrics = (await (await fetch(`${store.url}/admin/metrics`, authorized)).text()).split("\n");
    expect(metrics).toContain('postern_messages{status="delivered"} 2');
    expect(metrics).toContain('postern_attempts_total{target="default",result="failed"} 1');
    expect(metrics).toContain("postern_oldest_pending_seconds 0");
  });
});

test("a replay that v1 cannot mark says so, when it is asked for and in the record", async () => {
  const app = await startApp(answer(500));
  const store = await startStore({ url: app.url, signature: "v1", retry_hours: 0 });
  const { id } = await store.receive();
  await store.reaches(id, "parked");
  app.respond = answer(200);
  expect((await store.admin.replay({ ids: [id] })).warnings).toBeUndefined();
  expect((await store.reaches(id, "delivered")).reason).toBe(null);

  const reason = expect.stringContaining('signature = "v1"');
  expect(await store.admin.replay({ ids: [id] })).toMatchObject({ replayed: 1, warnings: [{ id, reason }] });
  expect(await store.reaches(id, "delivered")).toMatchObject({ reason });
});
