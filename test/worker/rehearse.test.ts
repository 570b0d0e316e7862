import { expect, test } from "vitest";
import { settingsOf } from "../../worker/settings.js";
import { startApp } from "../support/app.js";
import { ENVELOPE, eventually, startWorker } from "../support/worker.js";

test("the made-up message of start-up reaches no app, no store and no log", async () => {
  const app = await startApp();
  const worker = await startWorker({ url: app.url, store: true, offload: true }, { takesTurns: false });
  expect(await worker.send()).toEqual({ kind: "accepted" });
  await eventually(() => expect(worker.log()).toMatchObject([{ outcome: "delivered", recipient: ENVELOPE.to }]));
  expect([worker.lines.length, app.requests.length]).toEqual([1, 1]);
  expect((await worker.admin.list({})).messages).toHaveLength(1);
});

test.each(["{", '{"url":7}', "{}"])("a Worker configured with %s starts, and defers its mail", async (text) => {
  const worker = await startWorker({}, { takesTurns: false, bindings: { POSTERN_CONFIG: text } });
  expect(await worker.send()).toEqual({ kind: "deferred", reason: expect.stringContaining("misconfigured") });
});

test("the settings read at start-up serve a handler, unless its bindings differ", () => {
  const env = { INGRESS_URL: "https://app.example.com/", POSTERN_CONFIG: '{"retry_hours":1}' };
  expect(settingsOf({ ...env })).toBe(settingsOf({ ...env }));
  expect(settingsOf({ ...env, POSTERN_CONFIG: '{"retry_hours":2}' }).retryMs).toBe(2 * settingsOf(env).retryMs);
  expect(settingsOf({ ...env, INGRESS_URL: "https://b.example/" }).targets).toMatchObject([
    { url: "https://b.example/" },
  ]);
});
