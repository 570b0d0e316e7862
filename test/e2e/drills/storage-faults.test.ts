import { describe, expect, test } from "vitest";
import { answer, startApp } from "../../support/app.js";
import { tempFolder } from "../../support/command.js";
import { type Breakage, HOUR, MINUTE, type Store, startStore } from "../../support/store.js";
import { eventually, message } from "../../support/worker.js";
import { sized } from "./size.js";

const ARRIVAL_STEPS = ["admit", "put", "settle"];
const faults = (steps: string[], hows: Breakage["how"][]): Breakage[] =>
  steps.flatMap((step) => hows.map((how) => ({ steps: [step], how })));
const named = (list: Breakage[]) => list.map((fault) => [`${fault.steps.join(" and ")}: ${fault.how}`, fault] as const);

async function setUp(options = {}) {
  const accepted: Buffer[] = [];
  const app = await startApp(answer(500));
  const config = { url: app.url, retention_days: 0, retry_hours: 10_000 };
  const store = await startStore(config, options);
  const mend = () => {
    app.respond = (response, { body }) => accepted.push(body) && response.end();
  };
  return { app, config, store, mend, has: (raw: Uint8Array) => accepted.some((body) => body.equals(raw)) };
}

/** With time, nothing is left in the ledger or in R2. */
const drains = (store: Store) =>
  eventually(async () => {
    await store.advance(HOUR);
    expect([(await store.admin.list()).messages, await store.objects()]).toEqual([[], []]);
  });

const ON_ARRIVAL = named([
  ...faults(ARRIVAL_STEPS, sized(["fail", "lose"], ["fail", "lose", "hang"])),
  ...faults(["INSERT INTO messages", "INSERT INTO attempts", "UPDATE messages"], ["fail"]),
  { steps: ["put", "settle"], how: "fail" },
]);

describe.each(ON_ARRIVAL)("%s", (_, fault) => {
  test("mail still reaches a working app, and is otherwise left with its sender", async () => {
    const { store, mend, has } = await setUp();
    const [first, second] = [message(), message()];
    await store.fault(fault);
    expect((await store.receive(first)).kind).toBe("deferred");
    mend();
    expect((await store.receive(second)).kind).toBe("accepted");
    expect(has(second)).toBe(true);

    await store.fault(undefined);
    await eventually(async () => {
      await store.advance(MINUTE);
      expect((await store.receive(first)).kind).toBe("accepted");
    });
    await drains(store);
    expect(has(first)).toBe(true);
  });
});

test.each(named(faults(ARRIVAL_STEPS, sized(["stop-after"], ["stop", "stop-after"]))))(
  "killed at %s, the sender's retry is delivered and nothing is left behind",
  async (_, fault) => {
    const options = { store: { directory: tempFolder().root } };
    const { config, store, mend, has } = await setUp(options);
    const raw = message();
    await store.fault(fault);
    const unanswered = expect(store.receive(raw)).rejects.toThrow();
    await eventually(() => expect(store.lines).toContain(`fault at ${fault.steps[0]}`));
    process.kill(Number(store.pid), "SIGKILL");
    await unanswered;
    await store.stop();

    mend();
    const restarted = await startStore(config, options);
    await eventually(async () => {
      await restarted.advance(MINUTE);
      expect((await restarted.receive(raw)).kind).toBe("accepted");
    });
    await drains(restarted);
    expect(has(raw)).toBe(true);
  },
);

const LATER_ON = named([
  ...faults(["get", "delete"], sized(["fail"], ["fail", "lose", "hang"])),
  ...faults(["UPDATE messages", "INSERT INTO attempts", "DELETE FROM messages"], ["fail"]),
]);

test.each(LATER_ON)("after a 250, %s loses nothing and leaves nothing behind", async (_, fault) => {
  const { store, mend, has } = await setUp();
  const raw = message();
  expect((await store.receive(raw)).kind).toBe("accepted");
  await store.fault(fault);
  mend();
  await eventually(async () => {
    await store.advance(MINUTE);
    expect(store.lines.join()).toContain(`fault at ${fault.steps[0]}`);
  });
  await store.fault(undefined);
  await drains(store);
  expect(has(raw)).toBe(true);
});

test.each(named([...faults(["delete"], ["fail", "lose"]), ...faults(["DELETE FROM trash"], ["fail"])]))(
  "after an operator's deletion, %s leaves nothing behind",
  async (_, fault) => {
    const { store } = await setUp();
    const { id } = await store.receive();
    await store.fault(fault);
    await store.admin.deleteAll([id]);
    await eventually(() => expect(store.lines.join()).toContain(`fault at ${fault.steps[0]}`));
    await store.fault(undefined);
    await drains(store);
    await eventually(async () => expect(await store.sql("SELECT * FROM trash")).toEqual([]));
  },
);

test.each(["fail", "hang"] as const)(
  "a message that R2 cannot vouch for (%s) is not taken for stored when its sender tries again",
  async (how) => {
    const app = await startApp(answer(500));
    const store = await startStore({ url: app.url });
    const raw = message();
    await store.fault({ steps: ["put", "settle"], how: "fail" });
    const { id, kind } = await store.receive(raw);
    expect(kind).toBe("deferred");

    await store.fault({ steps: ["head"], how });
    await store.advance(MINUTE);
    await store.fault(undefined);
    app.respond = answer(200);
    expect((await store.receive(raw)).kind).toBe("accepted");
    expect((await store.admin.show(id)).status).toBe("delivered");
  },
);
