import { expect, test } from "vitest";
import { createClient } from "../../../app-adapters/client/index.js";
import { startPull } from "../../support/pull.js";
import { MINUTE } from "../../support/store.js";
import { ADMIN_TOKEN, message } from "../../support/worker.js";

test("waitFor gives each match once, oldest first, by the Worker's clock, and says what came instead", async () => {
  const store = await startPull();
  const client = createClient({ url: store.url, token: ADMIN_TOKEN });
  const to = "test+1@in.example.com";
  const send = (subject: string, recipient = to) => store.receive(message({ subject }), recipient);
  await send("Code, stale");
  await store.advance(5 * MINUTE);
  await send("Code, for another", `my-${to}`);
  await send("Welcome\x1b[2J");
  const { id } = await send("Code, first");
  await send("Code, second");

  expect(await client.waitFor({ to: to.toUpperCase(), subject: "code" })).toMatchObject({ id, envelope: { to } });
  expect((await client.waitFor({ to, subject: /^Code/g })).subject).toBe("Code, second");
  const waiting = client.waitFor({ to, subject: "code" });
  await send("Code, third");
  expect((await waiting).subject).toBe("Code, third");
  expect((await client.waitFor({ to, since: 0 })).subject).toBe("Code, stale");

  const error = await client.waitFor({ to, subject: "Reset", timeoutMs: 50 }).catch((thrown) => thrown);
  expect(error.status).toBe(408);
  expect(error.message).toContain(`to my-${to}: "Code, for another" (pending)`);
  expect(error.message).not.toContain("\x1b");
  await expect(client.waitFor({ to: "test" })).rejects.toThrow("whole address");
  await expect(client.waitFor({ since: "soon" })).rejects.toThrow("since must be");
  await expect(client.waitFor({ subject: "Reset", signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
  await expect(createClient({ url: store.url, token: "wrong" }).waitFor({ since: 0 })).rejects.toMatchObject({
    status: 401,
  });
});
