import { createHash, createHmac, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { verifyRequest } from "../../../../app-adapters/index.js";
import { MiB } from "../../../../core/lib/bytes.js";
import { VERSION } from "../../../../core/lib/version.js";
import { answer, startApp, toRequest } from "../../../support/app.js";
import { ENVELOPE, eventually, message, SECRET, startWorker } from "../../../support/worker.js";

const latin1 = (text: string) => Buffer.from(text, "latin1");
const large = (size: number) =>
  Buffer.concat([latin1(`Message-ID: <${size}@example.org>\r\n\r\n`), randomBytes(size)], size);
const digest = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");

const AWKWARD: [string, Uint8Array, object?][] = [
  ["25 MiB", large(25 * MiB)],
  ["every byte", Buffer.concat([latin1("Subject: caf\xe9\r\n\r\n"), Buffer.from([...Array(256).keys()])])],
  ["bare LF and CR", latin1("Subject: hi\n\none\ntwo\rthree\r\n")],
  ["a null sender", message(), { from: "" }],
  ["a quoted sender", message(), { from: '"ada lovelace"@[192.0.2.1]' }],
  ["a sender too long for the room before the message", message(), { from: `${"é".repeat(1200)}@example.org` }],
  ["a recipient in capitals", message(), { to: "Support+Tag@IN.example.com" }],
  ["no Message-ID", latin1("From: ada@example.org\r\n\r\nhello\r\n")],
  ["no headers", latin1("just some words")],
  ["nothing at all", latin1("")],
  ["a rawSize of 0", large(MiB + 1), { rawSize: 0 }],
  ["a rawSize one short", large(MiB + 2), { rawSize: MiB + 1 }],
  ["a rawSize far short", large(25 * MiB - 1), { rawSize: 10 }],
  ["a rawSize too large", large(3000), { rawSize: 2 ** 40 }],
  ["a rawSize that is negative", large(3001), { rawSize: -1 }],
  ["a rawSize that is no number", large(3002), { rawSize: Number.NaN }],
];

describe.each([false, true])("with store = %s", (store) => {
  test("awkward mail arrives byte for byte, signed", async () => {
    const app = await startApp();
    const worker = await startWorker({ url: app.url, store });
    for (const [name, raw, given] of AWKWARD) {
      const { rawSize: _, ...envelope } = { ...ENVELOPE, rawSize: 0, ...given };
      expect(await worker.send(raw, given), name).toEqual({ kind: "accepted" });

      const [request] = app.requests.splice(0);
      const verified = await verifyRequest(toRequest(request), { secret: SECRET });
      expect(digest(verified.raw), name).toBe(digest(raw));
      expect(verified.envelope, name).toEqual(envelope);
      expect(request.headers["content-length"], name).toBe(String(raw.length));
      if (store) expect(digest(await worker.admin.raw(verified.id)), name).toBe(digest(raw));
    }
  });
});

test("the request is as the protocol specifies, with only a URL and a secret bound", async () => {
  const app = await startApp();
  const worker = await startWorker({}, { bindings: { INGRESS_URL: app.url, INGRESS_SECRET: `${SECRET}\n` } });
  const raw = message();
  await worker.send(raw, { from: "<>" });

  const [{ method, path, headers }] = app.requests;
  const envelope = Buffer.from('{"from":"","to":"support@in.example.com"}').toString("base64url");
  const signed = `v2.${headers["x-cf-email-timestamp"]}.${envelope}.`;
  expect([method, path]).toEqual(["POST", "/inbound"]);
  expect(headers).toMatchObject({
    "content-type": "message/rfc822",
    "user-agent": `Postern/${VERSION}`,
    "x-cf-email-signature-version": "2",
    "x-cf-email-envelope": envelope,
    "x-cf-email-signature": createHmac("sha256", SECRET).update(signed).update(raw).digest("hex"),
  });
  expect(headers).not.toHaveProperty("x-cf-email-metadata");
});

test("v1 signs the timestamp and the body alone", async () => {
  const app = await startApp();
  const worker = await startWorker({ url: app.url, signature: "v1" });
  const raw = message();
  await worker.send(raw);

  const [{ headers }] = app.requests;
  const signature = createHmac("sha256", SECRET).update(`${headers["x-cf-email-timestamp"]}.`).update(raw);
  expect(headers["x-cf-email-signature"]).toBe(signature.digest("hex"));
  expect(Object.keys(headers).filter((name) => name.startsWith("x-cf-"))).toHaveLength(2);
});

test("an app on Workers is reached through the APP binding", async () => {
  const app = `export default { async fetch(request) {
    const digest = hex(await crypto.subtle.digest("SHA-256", await request.arrayBuffer()));
    return new Response(request.url + " " + digest, { status: 422, headers: { "X-Postern-Verdict": "reject" } });
  } };
  const hex = (bytes) => [...new Uint8Array(bytes)].map((byte) => byte.toString(16).padStart(2, "0")).join("");`;
  const url = "https://app.invalid/inbound";
  const worker = await startWorker({ url, service: "app" }, { app });
  for (const raw of [message(), large(3 * MiB)]) {
    expect(await worker.send(raw)).toEqual({ kind: "bounced", reason: `${url} ${digest(raw)}` });
  }
});

test("the deadline holds for the APP binding too", async () => {
  const app = "export default { fetch: () => scheduler.wait(600_000) };";
  const worker = await startWorker({ url: "https://app.invalid/", service: "app", timeout_seconds: 0.5 }, { app });
  expect(await worker.send()).toEqual({ kind: "deferred", reason: expect.stringContaining("took over 0.5 s") });
});

test.each(["undefined", '"bytes"'])("a Worker that wraps this one may pass on a stream of type %s", async (type) => {
  const wrapper = `import shipped from "./shipped.js";
    export default { email(message, env) {
      const reader = message.raw.getReader();
      async function pull(controller) {
        const { value } = await reader.read();
        if (value) return controller.enqueue(value);
        controller.close();
        controller.byobRequest?.respond(0);
      }
      return shipped.email({ ...message, raw: new ReadableStream({ type: ${type}, pull }) }, env);
    } };`;
  const app = await startApp();
  const modules = { "worker.js": wrapper, "shipped.js": readFileSync("dist/worker.js", "utf8") };
  const worker = await startWorker({ url: app.url }, { modules });
  for (const raw of [message(), large(3 * MiB + 5)]) {
    expect(await worker.send(raw)).toEqual({ kind: "accepted" });
    expect(digest(app.requests.at(-1).body)).toBe(digest(raw));
  }
});

test("of ten large messages at once, two are held and the rest are left with their senders", async () => {
  const held: (() => void)[] = [];
  const app = await startApp((response) => held.push(() => response.end()));
  const worker = await startWorker({ url: app.url, timeout_seconds: 120 });
  const raw = large(25 * MiB);
  const outcomes: string[] = [];
  const all = Array.from({ length: 10 }, async () => outcomes.push((await worker.send(raw)).kind));
  await eventually(() => expect([held.length, outcomes.length]).toEqual([2, 8]));

  app.respond = answer(200);
  expect(await worker.send()).toEqual({ kind: "accepted" });
  for (const release of held) release();
  await Promise.all(all);
  expect(outcomes).toEqual([...Array(8).fill("deferred"), "accepted", "accepted"]);
  expect(await worker.send(raw)).toEqual({ kind: "accepted" });
});

test("without the store, the Worker serves nothing", async () => {
  const worker = await startWorker({ url: "http://app.invalid/" });
  await expect(worker.admin.counts()).rejects.toMatchObject({ status: 404 });
});
