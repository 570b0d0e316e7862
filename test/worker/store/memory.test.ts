// A shortage of memory in the Worker is no fault of the app's.
import type { ServerResponse } from "node:http";
import { expect, test } from "vitest";
import { MiB, utf8 } from "../../../core/lib/bytes.js";
import { answer, startApp } from "../../support/app.js";
import { MINUTE, startStore } from "../../support/store.js";
import { eventually, message, startWorker } from "../../support/worker.js";
import { jsonOf, KEY } from "../delivery/formats/harness.js";

const prose = (bytes: number) => `${"All work and no play. ".repeat(3)}\r\n`.repeat(bytes / 68);
const withText = (bytes: number) => message({ text: prose(bytes), attachments: [{ filename: "a.txt", content: "A" }] });

async function setUp(respond = answer(200)) {
  const waiting: ServerResponse[] = [];
  const [app, slow] = [await startApp(respond), await startApp((response) => waiting.push(response))];
  const target = [{ match: "slow@*", url: slow.url, timeout_seconds: 120 }];
  const store = await startStore(
    { url: app.url, format: "json", attachments: "link", secret_env: "KEY", target },
    { bindings: { SECRET_KEY: KEY } },
  );
  /** Takes up all but 12 MiB, until the function that it gives is called. */
  async function crowd() {
    const sent = ["a", "b"].map((fill) => store.receive(utf8(fill.repeat(25 * MiB)), "slow@in.example.com"));
    await eventually(() => expect(waiting).toHaveLength(2));
    return () => {
      for (const response of waiting) response.end();
      return Promise.all(sent);
    };
  }
  return { app, store, crowd };
}

test("a retry whose text finds no room waits, and is no attempt", async () => {
  const { app, store, crowd } = await setUp(answer(500, "", { "Retry-After": "3600" }));
  const { id } = await store.receive(withText(2 * MiB));
  const release = await crowd();
  app.respond = answer(200);
  await store.admin.replay({ ids: [id] });
  let reads = 0;
  await eventually(async () => {
    reads += (await store.cost()).get ?? 0;
    expect(reads).toBeGreaterThan(1);
  });
  await release();
  expect((await store.reaches(id, "delivered")).attempts.map(({ status }) => status)).toEqual([500, 200]);
});

test("new mail that finds no room does not count against its target", async () => {
  const { store, crowd } = await setUp();
  const release = await crowd();
  for (const count of [2, 2, 1]) {
    const sent = await Promise.all(Array.from({ length: count }, () => store.receive(withText(2 * MiB))));
    expect(sent).toMatchObject(Array(count).fill({ kind: "accepted" }));
  }
  expect(await store.admin.counts()).toMatchObject({ statuses: { pending: 5 }, down: [] });
  await release();
  await store.advance(MINUTE);
  await eventually(async () => expect((await store.admin.counts()).statuses.delivered).toBe(7));
});

test("mail that is too heavy to send does not pass for its target's recovery", async () => {
  const { store } = await setUp(answer(500));
  for (let sent = 0; sent < 5; sent++) await store.receive();
  expect((await store.receive(withText(6 * MiB))).kind).toBe("bounced");
  expect((await store.admin.counts()).down).toHaveLength(1);
});

test("a link to an attachment takes the memory that its message's text needs", async () => {
  const { app, store, crowd } = await setUp();
  await store.receive(withText(2 * MiB));
  const [{ url }] = jsonOf(app.requests[0]).attachments;
  const release = await crowd();
  const refusal = await fetch(url);
  expect([refusal.status, refusal.headers.get("Retry-After")]).toEqual([503, "2"]);
  await release();
  expect(await (await fetch(url)).text()).toBe("A");
});

test("a slow target with large mail does not starve healthy ones, even one that parses", async () => {
  const waiting: ServerResponse[] = [];
  const [app, slow] = [await startApp(), await startApp((response) => waiting.push(response))];
  const target = [
    { match: "slow@*", url: slow.url },
    { match: "json@*", url: app.url, format: "json" as const, secret_env: "KEY" },
  ];
  const worker = await startWorker({ url: app.url, target }, { bindings: { SECRET_KEY: KEY } });
  const hanging = Array.from({ length: 4 }, () =>
    worker.send(utf8("a".repeat(15 * MiB)), { to: "slow@in.example.com" }),
  );
  await eventually(() => expect(waiting.length).toBeGreaterThan(1));

  for (const to of ["raw@in.example.com", "json@in.example.com"]) {
    const raw = withText(1_000_000);
    const sent = await Promise.all(Array.from({ length: 8 }, () => worker.send(raw, { to })));
    expect(sent, to).toEqual(Array(8).fill({ kind: "accepted" }));
  }
  slow.down();
  await Promise.all(hanging);
});
