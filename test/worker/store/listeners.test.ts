import { expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { answer, startApp } from "../../support/app.js";
import { openSocket, startListener, startPull } from "../../support/pull.js";
import { MINUTE } from "../../support/store.js";
import { eventually, message } from "../../support/worker.js";

const target = ["support@*", "hr@*"].map((match) => ({ match, pull: true }));

test("a listener that names its targets gets no other's mail", async () => {
  const store = await startPull({ target });
  const receive = async (local: string) => (await store.receive(message(), `${local}@in.example.com`)).id;
  const [hr, other] = [await receive("hr"), await receive("other")];
  const inbox = createInbox().mailbox("support@*", () => {});
  await startListener(inbox, store.url, { targets: ["support@*"] });
  const [laterHr, support] = [await receive("hr"), await receive("support")];
  await store.reaches(support, "delivered");
  await store.reaches(laterHr, "pending", 0);

  const leased = async (query: string) => (await (await store.call(`lease?limit=9&${query}`)).json()).messages;
  expect(await leased("target=default&target=support@*")).toMatchObject([{ id: other }]);
  expect(await leased("target=hr@*")).toMatchObject([{ id: hr }, { id: laterHr }]);
  await expect(startListener(inbox, store.url, { targets: ["sales@*"] })).rejects.toThrow("support@*, hr@*, default");
  await expect(startListener(inbox, store.url, { targets: [] })).rejects.toThrow("one or more");
});

test("a listener that names its targets does not connect to a Worker that would ignore them", async () => {
  const older = await startApp(answer(426, '{"error":"Open a WebSocket here."}'));
  await expect(startListener(createInbox(), older.url, { targets: ["hr@*"] })).rejects.toThrow(
    "older than version 0.3",
  );
  expect(older.requests.map(({ headers }) => headers.upgrade)).toEqual([undefined]);
});

test("a message that kills its listener is tried alone, and then parked", async () => {
  const store = await startPull();
  const ids: string[] = [];
  for (let sent = 0; sent < 4; sent++) ids.push((await store.receive()).id);
  const [, poison] = ids;

  const inHandAtDeath: number[] = [];
  for (let death = 1; death <= 4; death++) {
    const { socket, notices, notice, say } = await openSocket(store.url, 4);
    let answered = 0;
    // The first time, it dies before it has finished any.
    if (death === 1) await notice(3);
    else while ((await notice(answered)).id !== poison) say("verdict", notices[answered++], { verdict: "accept" });
    await store.admin.counts();
    inHandAtDeath.push(notices.length - answered);
    socket.terminate();
    await eventually(async () => expect((await store.admin.show(poison)).attemptCount).toBe(death));
    await store.sql("UPDATE messages SET due_at = due_at - ? WHERE status = 'pending'", MINUTE);
  }
  expect(inHandAtDeath).toEqual([4, 1, 1, 1]);
  expect((await store.reaches(poison, "parked")).reason).toContain("went away 4 times");
  expect((await store.admin.counts()).statuses).toMatchObject({ delivered: 3, parked: 1, pending: 0 });

  await store.admin.replay({ ids });
  expect(await store.lease(4)).toHaveLength(4);
});

test("a message that must go alone is not passed over for ever by a listener that always has other mail", async () => {
  const store = await startPull();
  const { id } = await store.receive();
  const dying = await openSocket(store.url);
  await dying.notice();
  dying.socket.terminate();
  await store.reaches(id, "pending", 1);
  await store.receive();
  const { notice, notices, say } = await openSocket(store.url, 4);
  const slow = await notice();
  await store.sql("UPDATE messages SET due_at = 1 WHERE id = ?", id);
  await store.admin.counts();
  expect([notices.length, slow.id === id]).toEqual([1, false]);
  await store.sql("UPDATE messages SET leased_at = leased_at - ? WHERE id = ?", MINUTE, slow.id);
  say("extend", slow);
  await eventually(() => expect(notices[1]?.id).toBe(id), 3000);
});
