import { expect, test } from "vitest";
import { conflictsIn } from "../../../core/config/conflicts.js";
import { startApp } from "../../support/app.js";
import { tempFolder } from "../../support/command.js";
import { startPull } from "../../support/pull.js";
import { DAY, MINUTE, startStore } from "../../support/store.js";
import { eventually, message } from "../../support/worker.js";

test("kept mail is accepted once, has no attempt, and expires as finished mail does", async () => {
  const store = await startStore({ keep: true, copy_to: ["copy@example.net"] });
  const raw = message();
  const { id, ...told } = await store.receive(raw);
  expect(told).toEqual({ kind: "accepted", forwardedTo: "copy@example.net" });
  expect(await store.receive(raw)).toEqual({ kind: "accepted", id });
  expect(await store.admin.show(id)).toMatchObject({ status: "kept", attempts: [], stored: true });
  expect([await store.admin.raw(id), await store.objects()]).toMatchObject([raw, { length: 1 }]);
  expect((await store.admin.replay({ ids: [id] })).skipped).toEqual([{ id, reason: "Its target has no app." }]);
  await eventually(() => expect(store.log().map(({ outcome }) => outcome)).toEqual(["kept", "duplicate"]));
  await store.advance(8 * DAY);
  expect([(await store.admin.list()).messages, await store.objects()]).toEqual([[], []]);
});

test.each(["admit", "put", "keep"])(
  "if %s fails, the sender keeps the message, and its next try is kept",
  async (step) => {
    const [store, raw] = [await startStore({ keep: true }), message()];
    await store.fault({ steps: [step], how: "fail" });
    expect((await store.receive(raw)).kind).toBe("deferred");
    await store.fault();
    await store.advance(MINUTE);
    await store.advance(MINUTE);
    const { kind, id } = await store.receive(raw);
    expect(kind).toBe("accepted");
    await store.reaches(id, "kept");
    expect(await store.admin.raw(id)).toEqual(raw);
  },
);

test("mail that waited for a listener is kept when its target comes to keep, and an app can have it later", async () => {
  const [options, app] = [{ store: { directory: tempFolder().root } }, await startApp()];
  const pulled = await startPull({}, options);
  const { id } = await pulled.receive();
  await pulled.stop();
  const keeping = await startStore({ keep: true }, options);
  expect((await keeping.admin.counts()).statuses).toMatchObject({ kept: 1, pending: 0 });
  await keeping.stop();
  const posting = await startStore({ url: app.url }, options);
  await posting.admin.replay({ ids: [id] });
  await posting.reaches(id, "delivered");
});

test.each([
  [{ keep: true, retention_days: 0 }, "keep", "retention_days = 0"],
  [{ target: [{ match: "a@*", keep: true }], retention_days: 0 }, "target[0].keep", "retention_days = 0"],
  [{ keep: true, url: "https://app.test/" }, "url", "no app"],
  [{ keep: true, pull: true }, "pull", "no app"],
  [{ keep: true, store: false }, "keep", "needs the store"],
  [{ managed: true }, "managed", "beside url, pull or keep"],
  [{ target: [{ match: "a@*", drop: true, managed: true }] }, "target[0].managed", "no effect on drop"],
])("%j is refused", (config, key, words) => {
  expect(conflictsIn(config)).toEqual([{ key, message: expect.stringContaining(words) }]);
});
