import { expect, test } from "vitest";
import { hang, startApp } from "../../support/app.js";
import { DAY, HOUR, MINUTE, type Store, startStore } from "../../support/store.js";
import { ADMIN_TOKEN, eventually } from "../../support/worker.js";
import { report, sized } from "./size.js";

const FEW = sized(3000, 10_000);
const ROUNDS = sized(1, 15);

/** A tenth are pending and a tenth parked, spread over the last six days. Nothing is due for an hour. */
const fill = (store: Store, count: number) =>
  store.sql(
    `WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ?1),
     rows AS (SELECT n, CAST(?2 - ?3 + ?3 * n / ?1 AS INTEGER) AS at, n % 10 = 0 AS waits, n % 10 = 1 AS parked FROM numbers)
     INSERT INTO messages (seq, id, status, received_at, sender, recipient, author, subject, message_id, size, target,
       due_at, park_at, finished_at)
     SELECT at * 1000, lower(hex(randomblob(16))), iif(waits, 'pending', iif(parked, 'parked', 'delivered')), at,
       'ada@example.org', 'support@in.example.com', 'ada@example.org', 'Subject ' || n, n || '@example.org', 1000,
       'default', iif(waits, ?2 + ?4 + n, NULL), iif(waits, ?2 + 72 * ?4, NULL), iif(waits OR parked, NULL, at) FROM rows`,
    ...[count, Date.now(), 6 * DAY, HOUR],
  );

const answerEach = (store: Store) =>
  store.sql("INSERT INTO attempts SELECT seq, 1, received_at, 'smtp', 'failed', 500, 1, 'Oops', 'app' FROM messages");

async function ask(store: Store, path: string) {
  const response = await fetch(`${store.url}/admin/${path}`, { headers: { Authorization: `Bearer ${ADMIN_TOKEN}` } });
  expect(await response.json()).toMatchObject({ cursor: expect.any(String) });
}

const WORK: Record<string, (store: Store) => Promise<unknown>> = {
  "list a page": (store) => store.admin.list(),
  "list by status": (store) => store.admin.list({ status: "parked" }),
  "list from three days ago": (store) => store.admin.list({ until: new Date(Date.now() - 3 * DAY).toISOString() }),
  "find a Message-ID": (store) => store.admin.list({ messageId: "77@example.org" }),
  "search a page": (store) => store.admin.list({ subject: "0", limit: 20 }),
  "search and find nothing, in one request": (store) => ask(store, "messages?search=Zoë"),
  "search by words and find nothing, in one request": (store) => ask(store, "messages?words=subject+Zoë"),
  "look for a person, in one request": (store) => ask(store, "messages?person=zoe@example.org"),
  "look for a target, in one request": (store) => ask(store, "messages?target=other"),
  "count a search, in one request": (store) => ask(store, "matches?search=subject"),
  "count a status": (store) => store.admin.count({ status: "delivered" }),
  count: (store) => store.admin.counts(),
  "run the alarm": (store) => store.advance(0),
  "receive a message": (store) => store.receive(),
  async "retry a message"(store) {
    const { id } = await store.receive();
    await store.admin.replay({ ids: [id] });
    await eventually(() => expect(store.log()).toContainEqual(expect.objectContaining({ id, trigger: "replay" })));
  },
};

test(`the ledger's work is the same with ${10 * FEW} records as with ${FEW}`, { timeout: 10 * MINUTE }, async () => {
  const { url } = await startApp();
  const config = { url, drain_per_minute: 60_000 };
  const stores = [await startStore(config), await startStore(config)];
  await Promise.all([fill(stores[0], FEW), fill(stores[1], 10 * FEW)]);
  await Promise.all(stores.map(answerEach));
  for (const store of stores) await store.receive();

  const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
  const lines = [`| Work | Rows read, ${FEW} | Rows read, ${10 * FEW} | Time ratio |`, "|---|---|---|---|"];
  for (const [name, work] of Object.entries(WORK)) {
    const samples = stores.map(() => ({ rows: [] as number[], times: [] as number[] }));
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, store] of stores.entries()) {
        await store.cost();
        const start = performance.now();
        await work(store);
        samples[index].times.push(performance.now() - start);
        samples[index].rows.push((await store.cost()).rowsRead);
      }
    }
    const [few, many] = samples.map(({ rows, times }) => ({ rows: median(rows), time: median(times) }));
    expect(many.rows, name).toBeLessThanOrEqual(1.2 * few.rows + 20);
    lines.push(`| ${name} | ${few.rows} | ${many.rows} | ${(many.time / few.time).toFixed(2)} |`);
  }
  report(lines.join("\n"));
});

const MANY = sized(1200, 10_000);

test(`${MANY} messages are listed, replayed and deleted`, { timeout: 10 * MINUTE }, async () => {
  const store = await startStore({ url: (await startApp(hang)).url, drain_per_minute: 1 });
  await fill(store, MANY);
  await store.sql("UPDATE messages SET object_key = 'mail/' || id");
  const { messages, asOf } = await store.admin.list({ subject: "subject", limit: Number.POSITIVE_INFINITY });
  const ids = messages.map(({ id }) => id);
  expect(new Set(ids).size).toBe(MANY);

  const steps: number[] = [];
  expect((await store.admin.replay({ ids, asOf }, (done) => steps.push(done))).replayed).toBe(MANY);
  expect([steps[0], steps.at(-1)]).toEqual([500, MANY]);
  expect((await store.admin.deleteAll(ids)).deleted).toBe(MANY);
  expect(await store.admin.count()).toEqual({ count: 0, cursor: null });
});
