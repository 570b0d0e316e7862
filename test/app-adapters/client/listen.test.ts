import { expect, test } from "vitest";
import { listen } from "../../../app-adapters/client/index.js";
import { createInbox, defer, reject } from "../../../app-adapters/index.js";
import { answer, startApp } from "../../support/app.js";
import { PULL_TOKEN, startListener, startNetwork, startPull } from "../../support/pull.js";
import { SECOND } from "../../support/store.js";
import { ENVELOPE, eventually, message } from "../../support/worker.js";

function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

test("an inbox with no secret still says so to a request", async () => {
  const response = await createInbox({ onError() {} }).fetch(new Request("http://localhost/", { method: "POST" }));
  expect([response.status, await response.text()]).toEqual([503, expect.stringContaining("The inbox has no secret.")]);
});

test("the inbox runs with its middleware, verdicts, duplicates and hooks, and needs no secret", async () => {
  const store = await startPull();
  const backlog = await store.receive();
  const [runs, events, errors] = [[], [], []];
  const inbox = createInbox({
    onEvent: ({ result }) => events.push(result),
    onError: (error) => errors.push(error),
    maxBytes: 5000,
  })
    .use((mail, next, { env, request }) => runs.push([mail.envelope.to, env, request.method]) && next())
    .mailbox("support@*", () => {})
    .mailbox("no@*", () => reject("No, thanks."))
    .mailbox("later@*", () => defer("Busy.", { retryAfterSeconds: 600 }))
    .mailbox("broken@*", () => Promise.reject(new Error("A bug.")));
  await startListener(inbox, store.url, { env: "the env" });
  await store.reaches(backlog.id, "delivered");
  expect(runs).toEqual([[ENVELOPE.to, "the env", "POST"]]);

  const send = (local: string, raw = message()) => store.receive(raw, `${local}@in.example.com`);
  expect(await send("no")).toMatchObject({ kind: "bounced", reason: "No, thanks." });
  expect((await send("support", message({ text: "x ".repeat(5000) }))).reason).toContain("larger than");
  const later = await store.reaches((await send("later")).id, "pending", 1);
  expect(Date.parse(later.nextAttemptAt) - Date.now()).toBeGreaterThan(500 * SECOND);
  expect((await store.reaches((await send("broken")).id, "pending")).attempts[0]).toMatchObject({
    result: "failed",
    fault: "app",
  });
  expect(events).toEqual(["accepted", "rejected", "rejected", "deferred", "error"]);
  expect(errors).toHaveLength(1);

  await store.admin.replay({ ids: [backlog.id] });
  await store.reaches(backlog.id, "delivered", 2);
  expect(runs.filter(([to]) => to === ENVELOPE.to)).toHaveLength(2);
  await expect(listen(inbox, { url: store.url, token: "wrong" })).rejects.toMatchObject({ code: "authentication" });
});

test("it reconnects, stays within its concurrency, checks hashes, and finishes its work when stopped", async () => {
  const store = await startPull({ timeout_seconds: 0.3 });
  const network = await startNetwork(store.url);
  const [subjects, events] = [[], []];
  let hold = gate();
  const inbox = createInbox({ onEvent: ({ result }) => events.push(result) }).fallback(
    ({ subject }) => subjects.push(subject) && hold.opened,
  );
  const { seen, stop } = await startListener(inbox, network.url, { concurrency: 1 });

  const first = await store.receive(message({ subject: "first" }));
  await eventually(() => expect(subjects).toEqual(["first"]));
  network.cut();
  await eventually(() => expect(seen.connections).toBe(2));
  const second = await store.receive(message({ subject: "second" }));
  expect(subjects).toEqual(["first"]);
  hold.open();
  await store.reaches(second.id, "delivered");
  await store.advance(7 * SECOND);
  await store.reaches(first.id, "delivered");
  expect([subjects, events]).toEqual([
    ["first", "second"],
    ["accepted", "accepted", "duplicate"],
  ]);

  network.alter = (chunk) => Buffer.from(chunk.toString("latin1").replace("on fire", "is fine"), "latin1");
  await store.receive(message({ subject: "spoilt" }));
  await eventually(() => expect(seen.troubles.at(-1)).toContain("other bytes came"));
  expect(subjects).not.toContain("spoilt");

  hold = gate();
  const last = await store.receive(message({ subject: "last", text: "Bye." }));
  await eventually(() => expect(subjects).toContain("last"));
  const stopped = stop();
  await eventually(async () => expect((await store.admin.counts()).listeners).toEqual({ default: 0 }));
  hold.open();
  await stopped;
  await store.reaches(last.id, "delivered");
});

test("what could never work is refused, and what may pass is tried again", async () => {
  const app = await startApp(answer(404));
  const [inbox, url, token] = [createInbox(), app.url, PULL_TOKEN];
  await expect(listen(inbox, { url, token })).rejects.toThrow("has no mail to pull");
  await expect(listen(inbox, { url: undefined, token })).rejects.toThrow("on https or on this machine");
  await expect(listen(inbox, { url, token: undefined })).rejects.toThrow("`token` is missing");
  await expect(listen(inbox, { url, token, concurrency: 0 })).rejects.toThrow("from 1 to 32");
  await expect(listen({} as never, { url, token })).rejects.toThrow("listen() needs an inbox");

  app.respond = answer(503);
  const [controller, troubles] = [new AbortController(), []];
  await listen(inbox, {
    url,
    token,
    signal: controller.signal,
    onRetry: (error) => troubles.push(error) > 1 && controller.abort(),
  });
  expect(troubles).toMatchObject([{ status: 503 }, { status: 503 }]);
  expect(app.requests.map(({ path }) => path).join()).not.toContain(token);
});
