// What holds for every format: failures, retries, replay, size, and text that tries to become structure.
import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { KiB, MiB } from "../../../../core/lib/bytes.js";
import { parseMail } from "../../../../core/parse-mail.js";
import { multipart } from "../../../core/mail/messages.js";
import { answer, startApp } from "../../../support/app.js";
import { SECOND, startStore } from "../../../support/store.js";
import { eventually, message } from "../../../support/worker.js";
import { addressOf, formOf, jsonOf, KEY, shareWorker, targetsOf } from "./harness.js";
import { latin1, nested } from "./sample.js";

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
  "postmark-raw": {
    stop: 403,
    file: (request) => firstFile(jsonOf(request).RawEmail),
    identity: (request) => jsonOf(request).RawEmail,
  },
  mailgun: { stop: 406, file: inForm((form) => form["attachment-1"][2]) },
  "mailgun-raw": {
    stop: 406,
    file: inForm((form) => firstFile(form["body-mime"])),
    identity: inForm((form) => form["body-mime"]),
  },
  sendgrid: { file: inForm((form) => form.attachment1[2]) },
  "sendgrid-raw": { file: inForm((form) => firstFile(form.email)), identity: inForm((form) => form.email) },
};

const CONTENT = randomBytes(600 * KiB);
const withFile = (content = CONTENT) => message({ attachments: [{ filename: "a.bin", content }] });

const TARGETS = Object.fromEntries(
  Object.keys(FORMATS).map((name) => [
    name,
    { format: name.replace(/-raw$/, ""), ...(name.endsWith("-raw") && { raw_mime: true }) },
  ]),
);
const { app, send, post } = shareWorker({
  ...TARGETS,
  patient: { format: "mailgun", timeout_seconds: 120 },
  ...Object.fromEntries(
    Object.entries(TARGETS).map(([name, keys]) => [`${name}-odd`, { ...keys, match: `${name}@*` }]),
  ),
});

async function startStored(config = {}) {
  const app = await startApp();
  const { target, bindings } = targetsOf(TARGETS, app.url);
  return { app, worker: await startStore({ target, ...config }, { bindings }) };
}

test("each format is the same message on a retry, and a new one on a replay", async () => {
  const { app, worker } = await startStored();
  const requestsTo = (wanted) => app.requests.filter(({ path }) => path === wanted);
  app.respond = (response, { path }) => answer(requestsTo(path).length === 1 ? 500 : 200)(response);

  const received = await Promise.all(Object.keys(FORMATS).map((name) => worker.receive(withFile(), addressOf(name))));
  for (const { kind } of received) expect(kind).toBe("accepted");
  const ids = received.map(({ id }) => id);
  const allReach = (status, attempts) => Promise.all(ids.map((id) => worker.reaches(id, status, attempts)));
  // Past the first back-off, and short of the lease of a retry that a slow machine has begun already.
  await worker.advance(10 * SECOND);
  await allReach("delivered", 2);
  await worker.admin.replay({ ids });
  await allReach("delivered", 3);

  for (const [name, { file, identity }] of Object.entries(FORMATS)) {
    const requests = requestsTo(`/${name}`);
    expect(requests, name).toHaveLength(3);
    for (const request of requests) expect(CONTENT.equals(await file(request)), name).toBe(true);
    if (!identity) continue;
    const [first, retry, replay] = await Promise.all(requests.map(identity));
    expect([retry === first, replay === first], name).toEqual([true, false]);
  }
});

test("a vendor's status for no more retries parks the message, and the key stays out of the record", async () => {
  const { app, worker } = await startStored({ on_failure: undefined });
  for (const [name, { stop }] of Object.entries(FORMATS).filter(([, { stop }]) => stop)) {
    app.respond = (response, { headers }) => answer(stop, `No: ${KEY} ${headers.authorization ?? ""}`)(response);
    const { kind, id } = await worker.receive(message(), addressOf(name));
    expect(kind, name).toBe("accepted");
    const { attempts } = await worker.reaches(id, "parked", 1);
    expect(attempts[0].answer, name).toMatch(/^No: \[secret\] (\[secret\])?$/);

    app.respond = answer(200);
    await worker.admin.replay({ status: "parked" });
    await worker.reaches(id, "delivered", 2);
  }
});

test.each(Object.entries(FORMATS))(
  "%s bounces nothing for a 4xx, and lets no address or file name add a header or a part",
  async (name, { stop, file }) => {
    const to = `${name}@in.example.com\r\nX-Injected: 1\r\n\r\n--\r\nContent-Disposition: form-data; name="injected"`;
    const raw = [
      "Content-Type: image/png",
      "Content-Disposition: attachment; filename*=utf-8''a%22%3B%20name=%22injected%22%0D%0AX-Injected%3A%201",
      "\r\nAAAA",
    ].join("\r\n");
    const request = await post(name, raw, { to, from: to });
    const form = request.headers["content-type"].includes("form") ? await formOf(request) : {};
    const texts = [
      request.body,
      form["body-mime"],
      fromBase64(form.email_encoded ?? ""),
      name.startsWith("postmark") && jsonOf(request).RawEmail,
    ];
    expect(texts.join("\n")).not.toMatch(/^X-Injected/m);
    expect(Object.keys({ ...form, ...request.headers }).join()).not.toMatch(/injected/i);
    expect(String(await file(request))).toBe("AAAA");

    for (const status of [400, 401, 404, stop ?? 403]) {
      app.respond = answer(status);
      expect(await send(name)).toMatchObject({ kind: "deferred" });
    }
  },
);

describe.each(["json", "postmark", "mailgun", "sendgrid"])("when parsing leaves something out, %s", (name) => {
  test.each([
    ["a file nested 33 deep", nested(33)],
    ["a part with 65 KiB of headers", multipart("mixed", "b", [`X: ${"x".repeat(65 * KiB)}`, "", "Hi"])],
    ["a Latin-1 part nested 33 deep", nested(33, ["", "Caf\xe9"])],
  ])("attaches the original, for %s", async (_, lines) => {
    const raw = latin1(...lines);
    expect(raw.equals(await FORMATS[name].file(await post(name, raw)))).toBe(true);
  });

  test("attaches a text that is past the limit, and has no need of the original", async () => {
    const text = `${"<b>".repeat(300_000)}The end`;
    const request = await post(name, latin1("Content-Type: text/html", "", text));
    expect(String(await FORMATS[name].file(request)) === text).toBe(true);
    expect(String(request.body).includes("original-message")).toBe(false);
  });

  test("does not count the words around the parts", async () => {
    const [type, blank, ...parts] = multipart("mixed", "b", ["", "Hi"]);
    const request = await post(name, latin1(type, blank, "This is a MIME message.", ...parts, "", ""));
    expect(String(request.body)).not.toContain("original-message");
  });
});

test("the original is not attached beside the whole message", async () => {
  expect(jsonOf(await post("postmark-raw", latin1(...nested(33)))).Attachments).toEqual([]);
});

describe("large mail", () => {
  const prose = (bytes) => `Subject: Log\r\n\r\n${`${"All work and no play. ".repeat(3)}\r\n`.repeat(bytes / 68)}`;

  test("a format that parses takes 25 MiB of files", async () => {
    const content = randomBytes(18 * MiB);
    const header = "Content-Type: image/png\r\nContent-Transfer-Encoding: base64\r\n\r\n";
    const request = await post("postmark", header + content.toString("base64").replace(/.{76}/g, "$&\r\n"));
    expect(request.headers["content-length"]).toBe(String(request.body.length));
    expect(content.equals(FORMATS.postmark.file(request))).toBe(true);
  });

  test.each(["json", "postmark", "mailgun", "sendgrid"])(
    "%s refuses more text than fits, and goes on",
    async (format) => {
      expect(await send(format, prose(6 * MiB))).toEqual({
        kind: "bounced",
        reason: "The message has more text or more parts than this address can take.",
      });
      expect(app.requests).toEqual([]);
      expect(await send(format)).toEqual({ kind: "accepted" });
    },
  );

  test("a file is weighed as the parser reads it, even under an odd header", async () => {
    const sendPart = (header) =>
      send("json", `Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n${header}\r\n${prose(6 * MiB)}--b--`);
    expect(await sendPart("Content-Type : image/png")).toMatchObject({ kind: "accepted" });
    expect(await sendPart("Content-Type: image")).toMatchObject({ kind: "bounced" });
  });

  test("a form that needs no parsing takes it", async () => {
    const raw = prose(6 * MiB);
    const request = await post("sendgrid-raw", raw);
    expect((await formOf(request)).email === raw).toBe(true);
  });

  test("text that is waiting for the app counts against the Worker's memory", async () => {
    const waiting = [];
    app.respond = (response) => waiting.push(response);
    const sent = send("patient", prose(4 * MiB));
    await eventually(() => expect(waiting).toHaveLength(1));
    // Its bytes alone would leave room for another. Its text does not.
    expect(await send("patient", prose(4.5 * MiB))).toMatchObject({
      kind: "deferred",
      reason: expect.stringMatching("memory"),
    });

    for (const response of waiting) response.end();
    expect(await sent).toEqual({ kind: "accepted" });
  });
});
