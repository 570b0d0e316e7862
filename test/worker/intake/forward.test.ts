import { expect, test } from "vitest";
import { answer, startApp, verdict } from "../../support/app.js";
import { ENVELOPE, message, startWorker } from "../../support/worker.js";

test("copy_to copies once the mail is safe, and a failed copy changes no outcome", async () => {
  const app = await startApp();
  const worker = await startWorker({
    url: app.url,
    on_failure: "spool",
    store: true,
    copy_to: ["ada@example.net", "bob@example.net", "ada@example.net"],
    policy: { block_senders: ["spam@*"] },
    target: [
      { match: "defer@*", url: app.url, on_failure: "defer", copy_to: ["ada@example.net"] },
      { match: "private@*", url: app.url },
    ],
  });
  const copied = { kind: "accepted", forwardedTo: "ada@example.net, bob@example.net" };
  const raw = message();
  expect(await worker.send(raw)).toEqual(copied);
  expect(await worker.send(raw)).toEqual({ kind: "accepted" });
  expect(await worker.send(message(), { to: "private@example.com" })).toEqual({ kind: "accepted" });
  expect(await worker.send(message(), { from: "spam@example.org" })).toMatchObject({ kind: "bounced" });

  for (const [trouble, why] of [
    [{ forwardError: "destination address not verified" }, "not verified"],
    [{ canBeForwarded: false }, "SPF or DKIM"],
  ] as const) {
    const { outcome, entry } = await worker.simulate({ ...ENVELOPE, ...trouble }, message());
    expect([outcome, entry.outcome]).toEqual([{ kind: "accepted" }, "delivered"]);
    expect(entry.copyError).toMatch(new RegExp(`ada@example.net failed: .*${why}.*bob@example.net failed`));
    expect(await worker.admin.show(entry.id)).toMatchObject({ status: "delivered", copyError: entry.copyError });
  }
  expect(app.requests).toHaveLength(4);

  // A copy that was tried would fail, and show.
  const tried = async (to) => (await worker.simulate({ ...ENVELOPE, to, forwardError: "no" }, message())).entry;
  app.respond = verdict(422, "reject");
  expect(await tried(ENVELOPE.to)).not.toHaveProperty("copyError");
  app.respond = answer(502);
  expect(await tried("defer@example.com")).not.toHaveProperty("copyError");
  expect(await worker.send()).toEqual(copied);
});
