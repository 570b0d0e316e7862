// What must hold on every host. `start(options, parser)` serves the sample inbox, and gives `{ url, stop }`.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { concat, KiB, MiB, utf8 } from "../../../core/lib/bytes.js";
import { startApp } from "../../support/app.js";
import { startWorker } from "../../support/worker.js";
import { answerOf, ENVELOPE, inChunks, message, SECRET, signed } from "../requests.js";

const to = (local) => ({ ...ENVELOPE, to: `${local}@in.example.com` });
const digestOf = (bytes) => createHash("sha256").update(bytes).digest("base64");
const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
/** A file, since only its bytes matter here, and text would be decoded as well. */
const large = (size) =>
  concat([utf8("Content-Type: application/octet-stream\r\n"), message(), Buffer.alloc(size, "A line of a file.\r\n")]);

export function hostSuite(start, { streams = true, takesParser = true } = {}) {
  let host;
  beforeAll(async () => {
    host = await start({ secret: SECRET });
  });
  afterAll(() => host.stop());

  const send = async (init, { url } = host) => answerOf(await fetch(url, init));
  const post = async (options, other) => send(await signed(options), other);
  async function startAnother(options, parser) {
    const other = await start({ secret: SECRET, ...options }, parser);
    onTestFinished(other.stop);
    return other;
  }

  test.each([
    ["support", 200, "accept", "Accepted."],
    ["nobody", 422, "reject", "Unknown address."],
    ["later", 503, "defer", "Later."],
    ["broken", 500, "error", "The mailbox failed."],
    ["url", 422, "reject", "/inbound"],
  ])("answers mail to %s with %i", async (local, status, verdict, text) => {
    expect(await post({ envelope: to(local) })).toEqual({ status, verdict, text });
  });

  test("passes Retry-After on", async () => {
    expect((await fetch(host.url, await signed({ envelope: to("later") }))).headers.get("Retry-After")).toBe("90");
  });

  test("reads the mail, legacy charsets and HTML included", async () => {
    const html = "<p>Gr\xfc\xdfe \x80</p><blockquote type=cite>Earlier</blockquote>";
    const raw = `In-Reply-To: <1@a>\nSubject: =?koi8-r?B?8NLJ18XU?=\nContent-Type: text/html; charset=windows-1252\n\n${html}`;
    const answer = await post({ raw: Buffer.from(raw, "latin1"), envelope: to("read+42") });
    expect(answer.text).toBe("42|Привет|Grüße €");
  });

  test("detects a charset, and decodes Korean that Node's own decoder lacks", async () => {
    const raw = "Subject: =?cp949?Q?=8Cc?=\n\n\xcf\xf0\xe8\xe2\xe5\xf2";
    expect((await post({ raw: Buffer.from(raw, "latin1"), envelope: to("read+7") })).text).toBe("7|똠|Привет");
  });

  test.each([
    ["every byte value", () => concat([message(), everyByte])],
    ["a byte order mark and bare LF", () => utf8("\ufeffSubject: hi\n\nhello\n")],
    ["nothing", () => new Uint8Array()],
    ["25 MiB", () => large(25 * MiB)],
  ])("keeps a body of %s", async (_, make) => {
    const raw = make();
    expect((await post({ raw, envelope: to("digest") })).text).toBe(digestOf(raw));
  });

  test("keeps a chunked body", async () => {
    const init = await signed({ raw: large(MiB), envelope: to("digest") });
    expect((await send({ ...init, body: inChunks(init.body, 50_001) })).text).toBe(digestOf(init.body));
  });

  test("handles a redelivery once", async () => {
    const raw = message();
    expect([(await post({ raw })).text, (await post({ raw })).text]).toEqual(["Accepted.", "Already handled."]);
  });

  test("answers a probe", async () => {
    expect(await post({ raw: "", marks: { probe: true } })).toMatchObject({ status: 200, verdict: "probe" });
  });

  test("follows a link", async () => {
    const raw = concat([message(), everyByte]);
    const { url } = await startApp((response) => response.end(raw));
    const link = { url, size: raw.length, sha256: createHash("sha256").update(raw).digest("hex") };
    const headers = { "Content-Type": "application/vnd.postern.link+json" };
    const answer = await post({ raw: JSON.stringify(link), marks: { link: true }, envelope: to("digest"), headers });
    expect(answer.text).toBe(digestOf(raw));
  });

  test("refuses a wrong, stale or missing signature", async () => {
    expect(await post({ secret: "another" })).toMatchObject({ status: 401, verdict: "error" });
    expect(await post({ now: Date.now() - 3_600_000 })).toMatchObject({ status: 408, verdict: "error" });
    expect(await send({ method: "POST" })).toMatchObject({ status: 401, verdict: "error" });
  });

  test("holds the size cap, and goes on serving", async () => {
    const capped = await startAnother({ maxBytes: KiB });
    const tooLarge = { status: 413, verdict: "error", text: expect.stringContaining("larger than 1 KiB") };
    expect(await post({ raw: large(KiB) }, capped)).toEqual(tooLarge);
    expect((await post({}, capped)).status).toBe(200);
  });

  test("takes mail from the real Worker, which keeps it when the app has no secret", async () => {
    const raw = large(10 * MiB);
    const unset = await startAnother({ secret: undefined });
    const worker = await startWorker({ url: host.url, target: [{ match: "unset@*", url: unset.url }] });
    expect(await worker.send(raw, to("digest"))).toEqual({ kind: "bounced", reason: digestOf(raw) });
    expect(await worker.send(raw, to("unset"))).toMatchObject({ kind: "deferred" });
    expect(await worker.send()).toMatchObject({ kind: "accepted" });
  });

  if (!streams) return;

  describe("with a stream for a body", () => {
    if (takesParser) {
      test("says so when a parser has read it, even of a probe", async () => {
        const parsed = await startAnother({}, true);
        const consumed = { status: 503, verdict: "defer", text: expect.stringContaining("before any body parser") };
        expect(await post({}, parsed)).toEqual(consumed);
        expect(await post({ raw: "", marks: { probe: true } }, parsed)).toEqual(consumed);
      });
    }

    test.each([
      ["is stale", { now: 0 }, 1, "Check the clock"],
      ["declares too much", { headers: { "Content-Length": String(MiB + 1) } }, 1, "larger than 1 MiB"],
      ["passes the cap in chunks", {}, MiB + 1, "larger than 1 MiB"],
    ])("refuses a request that %s without waiting for the rest", async (_, options, size, words) => {
      const [{ url }, { headers }] = await Promise.all([startAnother({ maxBytes: MiB }), signed(options)]);
      const request = httpRequest(url, { method: "POST", headers }).on("error", () => {});
      onTestFinished(() => request.destroy());
      request.write(new Uint8Array(size));
      const [response] = await once(request, "response");
      expect(await text(response)).toContain(words);
    });
  });
}
