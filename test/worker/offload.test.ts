import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { concat, MiB } from "../../core/lib/bytes.js";
import { builtFile } from "../../deployer/lib/package-files.js";
import { answer, startApp, verdict } from "../support/app.js";
import { ENVELOPE, eventually, message, startWorker } from "../support/worker.js";

const large = (size = MiB) => concat([message(), Buffer.alloc(size, "A line of text.\r\n")]);

/** Each object says when it is called, and one recipient makes it crash. */
const modules = {
  "shipped.js": readFileSync(builtFile("worker.js"), "utf8"),
  "worker.js": `
    import { Offload as Shipped } from "./shipped.js";
    export { default, Ledger } from "./shipped.js";
    export class Offload extends Shipped {
      place(message) {
        console.log("object " + this.ctx.id + " " + message.envelope.to);
        if (message.envelope.to.startsWith("crash@")) this.ctx.abort("Out of memory.");
        return super.place(message);
      }
    }`,
};

test("offload moves heavy mail to objects, and every outcome comes back", async () => {
  const app = await startApp();
  const worker = await startWorker(
    {
      url: app.url,
      offload: true,
      store: true,
      on_failure: "spool",
      policy: { block_senders: ["spam@*"] },
      target: [
        { match: "json@*", url: app.url, format: "json", secret_env: "KEY" },
        { match: "copy@*", url: app.url, copy_to: ["bob@example.net"] },
        { match: "forward@*", forward: "ada@example.net" },
      ],
    },
    { modules, bindings: { SECRET_KEY: `whsec_${btoa("a-key-for-the-json-app-of-a-test")}` } },
  );
  const to = (name: string) => ({ to: `${name}@example.com` });
  const objectsOf = (name: string) =>
    worker.lines.filter((line) => line.startsWith("object ") && line.includes(` ${name}@`));
  const accepted = { kind: "accepted" };

  expect(await worker.send(message(), to("small"))).toEqual(accepted);
  expect(await worker.send(message(), to("json"))).toEqual(accepted);
  expect(JSON.parse(String(app.requests.at(-1)?.body))).toMatchObject({ subject: "Hello" });
  for (const size of [MiB, MiB, 25 * MiB]) {
    const raw = large(size);
    const { entry } = await worker.simulate({ ...ENVELOPE, ...to("large"), rawSize: MiB }, raw);
    expect(entry).toMatchObject({ outcome: "delivered", status: 200, size: raw.length });
    expect(app.requests.at(-1)?.body.equals(raw)).toBe(true);
  }
  await eventually(() => expect(new Set(objectsOf("large")).size).toBe(3));
  expect([objectsOf("small").length, objectsOf("json").length]).toEqual([0, 1]);

  expect(await worker.send(large(), to("copy"))).toEqual({ ...accepted, forwardedTo: "bob@example.net" });
  const forwarded = await worker.simulate({ ...ENVELOPE, ...to("forward") }, large());
  expect(forwarded.outcome).toEqual({ ...accepted, forwardedTo: "ada@example.net" });
  expect(await worker.admin.show(forwarded.entry.id)).toMatchObject({ status: "forwarded" });
  expect(await worker.send(large(), { ...to("forward"), forwardError: "not verified" })).toEqual({
    kind: "deferred",
    reason: expect.stringMatching(/^Forwarding to ada@example.net failed: .*not verified/),
  });
  expect(await worker.send(large(), { from: "spam@example.org" })).toMatchObject({ kind: "bounced" });

  expect(await worker.send(large(25 * MiB), to("crash"))).toEqual({
    kind: "deferred",
    reason: expect.stringContaining("The offload object failed"),
  });

  app.respond = verdict(422, "reject", "No.");
  expect(await worker.send(large())).toEqual({ kind: "bounced", reason: "No." });
  app.respond = answer(502);
  expect((await worker.simulate(ENVELOPE, large())).entry).toMatchObject({ outcome: "pending", status: 502 });
});

test("offload without its binding defers, and says why", async () => {
  const worker = await startWorker({ url: "http://127.0.0.1:1/", offload: true }, { offload: false });
  expect(await worker.send()).toEqual({ kind: "deferred", reason: expect.stringContaining("OFFLOAD is not bound") });
});
