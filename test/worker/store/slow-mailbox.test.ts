import { expect, test } from "vitest";
import { createInbox, reject } from "../../../app-adapters/index.js";
import { gate } from "../../app-adapters/requests.js";
import { answer, startApp, through } from "../../support/app.js";
import { MINUTE, SECOND, startStore } from "../../support/store.js";
import { eventually, SECRET } from "../../support/worker.js";

async function setUp(config = {}) {
  const finish = gate();
  const seen = { runs: 0, ended: 0 };
  const onEvent = ({ result }) => {
    if (result !== "deferred") seen.ended++;
  };
  const inbox = createInbox({ secret: SECRET, onEvent }).fallback(() => (seen.runs++ === 0 ? finish : undefined));
  const app = await startApp(through(inbox.fetch));
  const store = await startStore({ url: app.url, timeout_seconds: 1, ...config });
  const { id } = await store.receive();
  async function end(verdict) {
    finish.open(verdict);
    await eventually(() => expect(seen.ended).toBe(1));
    await store.advance(7 * SECOND);
  }
  return { app, store, id, seen, end };
}

test.each([
  ["delivered", undefined, null],
  ["parked", reject("No such ticket."), "No such ticket."],
] as const)(
  "a mailbox that outlasts the time-out runs once, and the mail is then %s",
  async (status, verdict, reason) => {
    const { store, id, seen, end } = await setUp();
    expect((await store.admin.show(id)).reason).toContain("timeout_seconds");
    // The waits do not grow, so the verdict is heard soon after it is given.
    for (let made = 2; made <= 8; made++) {
      await store.advance(7 * SECOND);
      await eventually(async () => expect((await store.admin.show(id)).attemptCount).toBeGreaterThanOrEqual(made));
    }
    expect((await store.admin.counts()).down).toEqual([]);
    expect((await store.admin.show(id)).attempts.at(-1)).toMatchObject({ result: "deferred", fault: null });

    await end(verdict);
    expect([(await store.reaches(id, status)).reason, seen.runs]).toEqual([reason, 1]);
  },
);

test("a rejection that comes before the first retry is heard by it, and a replay then runs the mailbox", async () => {
  const { store, id, seen, end } = await setUp();
  await new Promise((resolve) => setTimeout(resolve, 500));
  await end(reject("No."));
  await store.reaches(id, "parked");
  expect(seen.runs).toBe(1);
  await store.admin.replay({ ids: [id] });
  await store.reaches(id, "delivered");
  expect(seen.runs).toBe(2);
});

test("a mailbox that never ends does mark its app down, and raises the alert", async () => {
  const alerts = await startApp();
  const { store, id, app } = await setUp({ alert_url: alerts.url });
  // The inbox would refuse requests from a clock that is moved this far.
  app.respond = answer(503, "", { "X-Postern-Verdict": "defer", "X-Postern-Running": "true" });
  for (let made = 2; made <= 9; made++) {
    await store.advance(2 * MINUTE);
    await eventually(async () => expect((await store.admin.show(id)).attemptCount).toBeGreaterThanOrEqual(made));
  }
  expect((await store.admin.counts()).down).toHaveLength(1);
  await eventually(() => expect(String(alerts.requests[0]?.body)).toContain("target.down"));
});

test("a rejection is kept when the time ran out on the way to the inbox", async () => {
  let runs = 0;
  const inbox = createInbox({ secret: SECRET }).fallback(() => reject(`Run ${++runs}.`));
  const coldStart = () => new Promise((resolve) => setTimeout(resolve, 1200));
  const app = await startApp(through((request) => coldStart().then(() => inbox.fetch(request))));
  const store = await startStore({ url: app.url, timeout_seconds: 1 });
  const { id } = await store.receive();
  await eventually(() => expect(runs).toBe(1));
  app.respond = through(inbox.fetch);
  await store.advance(7 * SECOND);
  expect((await store.reaches(id, "parked")).reason).toBe("Run 1.");
});
