import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { isCostly } from "../../../core/config/offload.js";
import { resolveTargets } from "../../../core/config/targets.js";
import { concat, MiB } from "../../../core/lib/bytes.js";
import { builtFile } from "../../../deployer/lib/package-files.js";
import { answer, startApp, verdict } from "../../support/app.js";
import { ENVELOPE, eventually, message, startWorker } from "../../support/worker.js";

const large = (size = MiB) => concat([message(), Buffer.alloc(size, "A line of text.\r\n")]);

/** Each object says when it is called, and two recipients make it crash: at once, and at the end. */
const modules = {
  "shipped.js": readFileSync(builtFile("worker.js"), "utf8"),
  "worker.js": `
    import { Offload as Shipped } from "./shipped.js";
    export { default, Ledger } from "./shipped.js";
    export class Offload extends Shipped {
      async readAndDecide(message) {
        console.log("object " + this.ctx.id + " " + message.envelope.to);
        if (message.envelope.to.startsWith("crash@")) this.ctx.abort("Out of memory.");
        const result = await super.readAndDecide(message);
        if (message.envelope.to.startsWith("late@")) this.ctx.abort("Its code was updated.");
        return result;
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

test("a forward that has left stands, even if the object then fails", async () => {
  const worker = await startWorker(
    { offload: true, target: [{ match: "*@*", forward: "ada@example.net" }] },
    { modules },
  );
  const late = { to: "late@example.com" };
  expect(await worker.send(large(), late)).toEqual({ kind: "accepted", forwardedTo: "ada@example.net" });
  expect(await worker.send(large(), { ...late, forwardError: "not verified" })).toMatchObject({ kind: "deferred" });
});

test("a message that breaks off on its way to the object is deferred, and no part of it is delivered", async () => {
  const breaking = `
    import shipped from "./shipped.js";
    export { Offload } from "./shipped.js";
    export default { async email(message, env) {
      const chunks = [new Uint8Array(await new Response(message.raw).arrayBuffer()).slice(0, -1)];
      const pull = (stream) => (chunks.length > 0 ? stream.enqueue(chunks.pop()) : stream.error(new Error("Cut.")));
      return shipped.email({ ...message, raw: new ReadableStream({ pull }, { highWaterMark: 0 }) }, env);
    } };`;
  const app = await startApp();
  const worker = await startWorker({ url: app.url, offload: true }, { modules: { ...modules, "worker.js": breaking } });
  expect(await worker.send(large())).toEqual({ kind: "deferred", reason: expect.stringContaining("prematurely") });
  expect(app.requests).toEqual([]);
});

test("`verify` does not make a target costly that refuses its mail unverified", () => {
  const config = {
    url: "https://app.example.com/",
    policy: { verify: true },
    target: [{ match: "old@*", reject: "Gone." }],
  };
  expect(resolveTargets(config).map(isCostly)).toEqual([false, true]);
});

test("offload without its binding defers, and says why", async () => {
  const worker = await startWorker({ url: "http://127.0.0.1:1/", offload: true }, { offload: false });
  expect(await worker.send()).toEqual({ kind: "deferred", reason: expect.stringContaining("OFFLOAD is not bound") });
});

// Whether Cloudflare's own stream can be an argument is not known. Code that wraps the Worker may supply the others.
test.each([
  ["Cloudflare's", "message.raw"],
  ["an identity stream", "message.raw.pipeThrough(new IdentityTransformStream())"],
  ["one of fixed length", "message.raw.pipeThrough(new FixedLengthStream(message.rawSize))"],
  [
    "one made in JavaScript",
    "message.raw.pipeThrough(new TransformStream({ transform: (chunk, to) => to.enqueue(chunk) }))",
  ],
])("a message's stream is not itself passed to the object, if it is %s", async (_, stream) => {
  const strict = `
    import shipped from "./shipped.js";
    export { Offload } from "./shipped.js";
    export default { email(message, env) {
      const raw = ${stream};
      const get = (id) => ({ readAndDecide(given) {
        if (given.raw === raw) throw new Error("This stream cannot be sent over RPC.");
        return env.OFFLOAD.get(id).readAndDecide(given);
      } });
      return shipped.email({ ...message, raw }, { ...env, OFFLOAD: { get, idFromName: (name) => env.OFFLOAD.idFromName(name) } });
    } };`;
  const app = await startApp();
  const worker = await startWorker({ url: app.url, offload: true }, { modules: { ...modules, "worker.js": strict } });
  const raw = large(3 * MiB);
  expect(await worker.send(raw)).toEqual({ kind: "accepted" });
  expect(app.requests.map(({ body }) => body.equals(raw))).toEqual([true]);
  expect(worker.lines.filter((line) => /error/i.test(line))).toEqual([]);
});

test("what the object gets in place of Cloudflare's stream is an identity stream", async () => {
  // Only such a stream is refused at once when it is piped into another.
  const telling = `
    import shipped from "./shipped.js";
    const object = { readAndDecide: ({ raw }) => void raw.pipeThrough(new IdentityTransformStream()) };
    export default { email: (message, env) => shipped.email(message, { ...env, OFFLOAD: { get: () => object, idFromName() {} } }) };
    export { Offload } from "./shipped.js";`;
  const worker = await startWorker(
    { url: "http://127.0.0.1:1/", offload: true },
    { modules: { ...modules, "worker.js": telling } },
  );
  expect(await worker.send(large(300_000))).toMatchObject({ reason: expect.stringContaining("Inter-TransformStream") });
});
