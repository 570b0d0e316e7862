import { expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { utf8 } from "../../../core/lib/bytes.js";
import { writeTestMessage } from "../../../core/protocol/test-message.js";
import { startApp, through } from "../../support/app.js";
import { ENVELOPE, SECRET, startWorker } from "../../support/worker.js";

test("a test message becomes a probe for an inbox, and reaches no mailbox, other app or person", async () => {
  const handled = [];
  const app = await startApp(
    through(createInbox({ secret: SECRET }).mailbox("a@*", (mail) => void handled.push(mail)).fetch),
  );
  const worker = await startWorker(
    {
      url: app.url,
      copy_to: ["ada@example.net"],
      target: [
        { match: "rails@*", url: app.url, format: "action-mailbox", secret_env: "RAILS" },
        { match: "boss@*", forward: "boss@example.net" },
        { match: "closed@*", url: app.url, policy: { max_bytes: 1 } },
      ],
    },
    { bindings: { SECRET_RAILS: "password" } },
  );
  const marked = (to) => writeTestMessage(SECRET, { id: "c0ffee", from: ENVELOPE.from, to, now: Date.now() });
  async function report(to) {
    const { outcome, entry } = await worker.simulate({ ...ENVELOPE, to }, utf8(await marked(to)));
    expect(outcome).toEqual({ kind: "accepted" });
    return entry.test;
  }

  expect(await report("a@example.com")).toMatchObject({ id: "c0ffee", app: { status: "ok", mailbox: "yes" } });
  expect(await report("closed@example.com")).toMatchObject({
    policy: expect.stringContaining("too large"),
    app: { mailbox: "no" },
  });
  for (const to of ["rails@example.com", "boss@example.com"]) expect(await report(to)).not.toHaveProperty("app");
  expect(app.requests.map(({ body }) => body.length)).toEqual([0, 0]);
  expect(handled).toEqual([]);

  await worker.send(`${await marked("a@example.com")}And real words.`, { to: "a@example.com" });
  expect(handled).toHaveLength(1);
  app.down();
  expect(await report("a@example.com")).toMatchObject({ app: { status: "fail" } });
});
