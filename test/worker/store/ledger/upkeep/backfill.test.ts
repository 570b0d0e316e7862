import { expect, test } from "vitest";
import { utf8 } from "../../../../../core/lib/bytes.js";
import { startApp } from "../../../../support/app.js";
import { MINUTE, startStore } from "../../../../support/store.js";
import { eventually } from "../../../../support/worker.js";

test("old records are filled from R2 in batches, and a result is incomplete until they all are", async () => {
  const store = await startStore({ url: (await startApp()).url });
  const padding = `X-Padding: ${"x".repeat(900)}\r\n`.repeat(50);
  const { id } = await store.receive(utf8(`${padding}From: Zoë <z@example.org>\r\nCc: cc@example.org\r\n\r\nHello`));
  await store.sql(
    `WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 120)
     INSERT INTO messages (seq, id, status, received_at, sender, recipient, author, subject, size, target, object_key)
     SELECT seq + n, 'lost' || n, 'parked', received_at, '', '', '', '', 1, target, 'missing' FROM numbers, messages`,
  );
  await store.sql("UPDATE messages SET people = NULL, author_name = NULL");
  await store.fault({ steps: ["get"], how: "fail" });
  await store.sql("INSERT INTO backfill SELECT max(seq) + 1, 0 FROM messages");

  const person = "cc@example.org";
  await store.advance(0);
  expect(await store.admin.list({ person })).toMatchObject({ messages: [], incomplete: true });
  expect(await store.admin.count({ person })).toMatchObject({ count: 0, incomplete: true });
  expect((await store.admin.list({ status: "parked" })).incomplete).toBeUndefined();

  await store.fault();
  await store.advance(2 * MINUTE);
  await eventually(async () => expect((await store.admin.list({ person })).incomplete).toBeUndefined());
  expect((await store.admin.list({ person })).messages).toMatchObject([{ id, fromName: "Zoë" }]);
});
