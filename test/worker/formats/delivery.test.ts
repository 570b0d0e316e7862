// What holds for every format: failures, retries, replay, size, and text that tries to become structure.
import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { KiB, MiB } from "../../../core/lib/bytes.js";
import { parseMail } from "../../../core/mail/parse-mail.js";
import { answer } from "../../support/app.js";
import { eventually, message } from "../../support/worker.js";
import { formOf, jsonOf, KEY, startFormat } from "./harness.js";
import { ENVELOPE, sample } from "./sample.js";

const fromBase64 = (text) => Buffer.from(text, "base64");
const firstFile = async (raw) => Buffer.from((await parseMail(raw)).attachments[0].content);
const inForm = (read) => async (request) => read(await formOf(request));

/** `file` finds the first attachment in a request. `identity` is what the receiver tells duplicates by, if anything. */
const FORMATS = {
  json: {
    stop: 410,
    file: (request) => fromBase64(jsonOf(request).attachments[0].content),
    identity: ({ headers }) => headers["webhook-id"],
  },
  "action-mailbox": { file: ({ body }) => firstFile(body), identity: ({ body }) => String(body) },
  discourse: { file: inForm((form) => firstFile(fromBase64(form.email_encoded))) },
  postmark: {
    stop: 403,
    file: (request) => fromBase64(jsonOf(request).Attachments[0].Content),
    identity: (request) => jsonOf(request).MessageID,
  },
  "postmark raw": {
    stop: 403,
    file: (request) => firstFile(jsonOf(request).RawEmail),
    identity: (request) => jsonOf(request).RawEmail,
  },
  mailgun: { stop: 406, file: inForm((form) => form["attachment-1"][2]) },
  "mailgun raw": {
    stop: 406,
    file: inForm((form) => firstFile(form["body-mime"])),
    identity: inForm((form) => form["body-mime"]),
  },
  sendgrid: { file: inForm((form) => form.attachment1[2]) },
  "sendgrid raw": { file: inForm((form) => firstFile(form.email)), identity: inForm((form) => form.email) },
};

const CONTENT = randomBytes(600 * KiB);
const withFile = (content = CONTENT) => message({ attachments: [{ filename: "a.bin", content }] });

describe.each(Object.entries(FORMATS))("%s", (name, { stop, file, identity }) => {
  const [format, raw] = name.split(" ");
  const start = (more = {}) => startFormat({ format, ...(raw && { raw_mime: true }), ...more });
  const settled = (worker, status, attemptCount) =>
    eventually(async () => {
      const [record] = (await worker.admin.list()).messages;
      expect(record).toMatchObject({ status, attemptCount });
      return record;
    });

  test("is the same message on a retry, and a new one on a replay", async () => {
    const { app, worker, post } = await start({ store: true, on_failure: "spool" });
    app.respond = (response) => answer(app.requests.length === 1 ? 500 : 200)(response);
    await post(withFile());
    const { id } = await settled(worker, "delivered", 2);
    await worker.admin.replay({ ids: [id] });
    await settled(worker, "delivered", 3);

    expect(app.requests).toHaveLength(3);
    for (const request of app.requests) expect(CONTENT.equals(await file(request))).toBe(true);
    if (!identity) return;
    const [first, retry, replay] = await Promise.all(app.requests.map(identity));
    expect([retry === first, replay === first]).toEqual([true, false]);
  });

  test("bounces nothing for a 4xx, and lets no address or file name add a header or a part", async () => {
    const { app, worker, post } = await start();
    const to = 'a@in.example.com\r\nX-Injected: 1\r\n\r\n--\r\nContent-Disposition: form-data; name="injected"';
    const raw = [
      "Content-Type: image/png",
      "Content-Disposition: attachment; filename*=utf-8''a%22%3B%20name=%22injected%22%0D%0AX-Injected%3A%201",
      "\r\nAAAA",
    ].join("\r\n");
    const request = await post(raw, { to, from: to });
    const isForm = request.headers["content-type"].startsWith("multipart/");
    const form = isForm ? await formOf(request) : {};
    const texts = [
      request.body,
      fromBase64(form.email_encoded ?? ""),
      format === "postmark" && jsonOf(request).RawEmail,
    ];
    expect(texts.join("\n")).not.toMatch(/^X-Injected/m);
    expect(Object.keys({ ...form, ...request.headers }).join()).not.toMatch(/injected/);
    expect(String(await file(request))).toBe("AAAA");

    for (const status of [400, 401, 404, stop ?? 403]) {
      app.respond = answer(status);
      expect(await worker.send()).toMatchObject({ kind: "deferred" });
    }
  });

  if (!stop) return;
  test(`parks the message on a ${stop}, and keeps the key out of the record`, async () => {
    const { app, worker, post } = await start({ store: true });
    app.respond = (response, { headers }) => answer(stop, `No: ${KEY} ${headers.authorization ?? ""}`)(response);
    await post();
    const { id } = await settled(worker, "parked", 1);
    expect((await worker.admin.show(id)).attempts[0].answer).toMatch(/^No: \[secret\] (\[secret\])?$/);

    app.respond = answer(200);
    await worker.admin.replay({ status: "parked" });
    await settled(worker, "delivered", 2);
  });
});

describe("large mail", () => {
  const prose = (bytes) => `Subject: Log\r\n\r\n${`${"All work and no play. ".repeat(3)}\r\n`.repeat(bytes / 68)}`;

  test("a format that parses takes 25 MiB of files", async () => {
    const content = randomBytes(18 * MiB);
    const header = "Content-Type: image/png\r\nContent-Transfer-Encoding: base64\r\n\r\n";
    const request = await (await startFormat({ format: "postmark" })).post(
      header + content.toString("base64").replace(/.{76}/g, "$&\r\n"),
    );
    expect(request.headers["content-length"]).toBe(String(request.body.length));
    expect(content.equals(FORMATS.postmark.file(request))).toBe(true);
  });

  test.each(["json", "postmark", "mailgun", "sendgrid"])(
    "%s refuses more text than fits, and goes on",
    async (format) => {
      const { app, worker } = await startFormat({ format });
      expect(await worker.send(prose(6 * MiB))).toEqual({
        kind: "bounced",
        reason: "The message has more text or more parts than this address can take.",
      });
      expect(app.requests).toEqual([]);
      expect(await worker.send(sample(), ENVELOPE)).toEqual({ kind: "accepted" });
    },
  );

  test("a file whose header makes the parser take it for text counts as text", async () => {
    const { worker } = await startFormat({ format: "json" });
    const send = (bytes) =>
      worker.send(
        `Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\nContent-Type : image/png\r\n${prose(bytes)}--b--`,
      );
    expect(await send(KiB)).toMatchObject({ kind: "accepted" });
    expect(await send(20 * MiB)).toMatchObject({ kind: "bounced" });
  });

  test("a form that needs no parsing takes it", async () => {
    const raw = prose(6 * MiB);
    const request = await (await startFormat({ format: "sendgrid", raw_mime: true })).post(raw);
    expect((await formOf(request)).email === raw).toBe(true);
  });

  test("text that is waiting for the app counts against the Worker's memory", async () => {
    const { app, worker } = await startFormat({ format: "mailgun", timeout_seconds: 120 });
    const waiting = [];
    app.respond = (response) => waiting.push(response);
    const sent = [worker.send(prose(4 * MiB)), worker.send(prose(4 * MiB))];
    await eventually(() => expect(waiting).toHaveLength(2));
    expect(await worker.send(prose(2 * MiB))).toMatchObject({
      kind: "deferred",
      reason: expect.stringMatching("memory"),
    });

    for (const response of waiting) response.end();
    expect(await Promise.all(sent)).toEqual([{ kind: "accepted" }, { kind: "accepted" }]);
  });
});
