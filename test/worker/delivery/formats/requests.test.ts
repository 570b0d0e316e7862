// What each format puts on the wire. test/interop has the same requests taken by real receivers.
import { createHmac } from "node:crypto";
import { describe, expect, test } from "vitest";
import { concat } from "../../../../core/lib/bytes.js";
import { parseMail } from "../../../../core/parse-mail.js";
import { MessageBuffer } from "../../../../core/protocol/message-buffer.js";
import { json } from "../../../../worker/delivery/formats/json.js";
import { postmark } from "../../../../worker/delivery/formats/postmark.js";
import { multipart } from "../../../core/mail/messages.js";
import { startApp } from "../../../support/app.js";
import { message, SECRET, startWorker } from "../../../support/worker.js";
import { addressOf, formOf, jsonOf, KEY, loginOf, shareWorker } from "./harness.js";
import { awkwardFiles, ENVELOPE, EVERY_BYTE, HTML, LOGO, latin1, nested, REPLY, SUBJECT, sample } from "./sample.js";

const AUTHOR = '"Martin, Zoë" <zoe@example.org>';
const BARE = "X-Nothing: else\r\n\r\nHi";
const has = (text) => expect.stringContaining(text);

const { app, send, post } = shareWorker({
  json: { format: "json" },
  "json-raw": { format: "json", attachments: "omit", raw_mime: true },
  discourse: { format: "discourse" },
  mailbot: { format: "discourse", username: "mailbot" },
  postmark: { format: "postmark" },
  "postmark-login": { format: "postmark", key: "user:pass" },
  mailgun: { format: "mailgun" },
  "mailgun-raw": { format: "mailgun", path: "/in/mime?a=b" },
  sendgrid: { format: "sendgrid" },
  "sendgrid-login": { format: "sendgrid", username: "grid" },
  "json-bad-key": { format: "json", key: "not base64!" },
  "action-mailbox": { format: "action-mailbox" },
  "ingress-copy": { format: "action-mailbox", key: SECRET },
  carl: { format: "postmark", match: "carl@example.net" },
  "mailgun-parsed": { format: "mailgun", path: "/in/mime", raw_mime: false },
  express: { format: "mailgun", path: "/urlencoded" },
  "express-raw": { format: "mailgun", path: "/urlencoded", raw_mime: true },
  "sendgrid-raw": { format: "sendgrid", raw_mime: true },
});
const envelopeOf = (name) => ({ from: ENVELOPE.from, to: addressOf(name) });

function deliveryOf(raw) {
  const message = new MessageBuffer(0);
  message.append(raw);
  return { envelope: ENVELOPE, message, reserve() {}, id: async () => "id" };
}

async function expectAttachedMessage(bytes) {
  const mail = await parseMail(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  expect(mail).toMatchObject({ subject: "Café", text: has("Déjà vu") });
}

describe("json", () => {
  test("is the Mail that an app would parse", async () => {
    const raw = sample();
    const request = await post("json", raw);
    const { raw: _, attachments, ...mail } = await parseMail(raw, { envelope: envelopeOf("json") });

    expect(request.headers).toMatchObject({ "content-type": "application/json", "webhook-id": mail.id });
    const { attachments: files, ...fields } = jsonOf(request);
    // The release's fields are pinned elsewhere. This shows that each has the value that an inbox would give it.
    const parsed = JSON.parse(JSON.stringify(mail));
    expect(Object.keys(fields)).toEqual(expect.arrayContaining(["id", "subject", "text", "problems"]));
    expect(fields).toEqual(Object.fromEntries(Object.keys(fields).map((name) => [name, parsed[name]])));
    expect(files).toEqual(
      attachments.map(({ content, filename, contentType, contentId, inline }) => {
        return {
          filename,
          contentType,
          contentId,
          inline,
          size: content.length,
          content: Buffer.from(content).toString("base64"),
        };
      }),
    );
  });

  test("can leave the files' content out, and add the exact bytes", async () => {
    const raw = sample();
    const mail = jsonOf(await post("json-raw", raw));
    expect(mail.raw).toBe(raw.toString("base64"));
    expect(mail.attachments[1]).toEqual({
      filename: "données.bin",
      contentType: "application/octet-stream",
      inline: false,
      size: 256,
    });
  });

  test("can link to the files, each under its own signature", async () => {
    const app = await startApp();
    const config = { url: app.url, format: "json", attachments: "link", secret_env: "KEY" };
    const worker = await startWorker({ ...config, store: true }, { bindings: { SECRET_KEY: KEY } });
    const deep = latin1(...nested(33));
    for (const raw of [sample(), deep]) await worker.send(raw);
    const [attachments, originals] = app.requests.map((request) => jsonOf(request).attachments);
    const download = async ({ url }) => Buffer.from(await (await fetch(url)).arrayBuffer());
    expect(await Promise.all(attachments.map(download))).toEqual([LOGO, EVERY_BYTE]);
    expect(await Promise.all(originals.map(download))).toEqual([deep]);
    expect(attachments[0]).not.toHaveProperty("content");
    expect((await fetch(attachments[0].url.replace("/0?", "/1?"))).ok).toBe(false);
  });

  test("posts nothing when links are wanted for mail that could not be stored", async () => {
    await expect(json.post(deliveryOf(sample()), { attachments: "link" }, KEY)).rejects.toThrow("could not be stored");
  });

  test("says what is wrong with a secret that no library would take", async () => {
    expect(await send("json-bad-key")).toEqual({ kind: "deferred", reason: has("which is whsec_ followed by base64") });
  });
});

test("action-mailbox is the message's own bytes under X-Original-To, with a Message-ID if it had none", async () => {
  const raw = sample();
  const request = await post("action-mailbox", raw);
  expect(request.headers["content-type"]).toBe("message/rfc822");
  expect(loginOf(request)).toBe(`actionmailbox:${KEY}`);
  expect(request.body).toEqual(Buffer.concat([Buffer.from(`X-Original-To: ${addressOf("action-mailbox")}\r\n`), raw]));

  const { id } = await parseMail(BARE, { envelope: envelopeOf("action-mailbox") });
  expect(String((await post("action-mailbox", BARE)).body)).toBe(
    `X-Original-To: ${addressOf("action-mailbox")}\r\nMessage-ID: <${id}@postern.invalid>\r\n${BARE}`,
  );
});

describe("discourse", () => {
  test("is one multipart field in strict base64, under Delivered-To", async () => {
    const raw = message({ text: "Line\n".repeat(20_000) });
    const request = await post("discourse", raw);
    expect(request.headers).toMatchObject({ "api-key": KEY, "api-username": "system" });
    expect(request.headers["content-type"]).toMatch(/^multipart\/form-data; boundary=/);
    expect(await formOf(request)).toEqual({
      email_encoded: Buffer.concat([Buffer.from(`Delivered-To: ${addressOf("discourse")}\r\n`), raw]).toString(
        "base64",
      ),
    });
  });

  test("is UTF-8 even for 8-bit mail, and can act as another user", async () => {
    const request = await post("mailbot");
    const bytes = Buffer.from((await formOf(request)).email_encoded, "base64");
    expect(request.headers["api-username"]).toBe("mailbot");
    expect((await parseMail(new TextDecoder("utf-8", { fatal: true }).decode(bytes))).replyText).toBe(REPLY);
  });
});

describe("postmark", () => {
  test("has Postmark's fields", async () => {
    const request = await post("postmark-login");
    const { Headers, ...fields } = jsonOf(request);
    expect(loginOf(request)).toBe("user:pass");
    expect(fields).toEqual({
      MessageStream: "inbound",
      MessageID: expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-8[\da-f]{3}-8[\da-f]{3}-[\da-f]{12}$/),
      From: "zoe@example.org",
      FromName: "Martin, Zoë",
      FromFull: { Email: "zoe@example.org", Name: "Martin, Zoë", MailboxHash: "" },
      To: "Team <team+eu@example.com>",
      ToFull: [{ Email: "team+eu@example.com", Name: "Team", MailboxHash: "eu" }],
      Cc: "carl@example.net",
      CcFull: [{ Email: "carl@example.net", Name: "", MailboxHash: "" }],
      Bcc: addressOf("postmark-login"),
      BccFull: [{ Email: addressOf("postmark-login"), Name: "", MailboxHash: "t42" }],
      OriginalRecipient: addressOf("postmark-login"),
      MailboxHash: "t42",
      ReplyTo: "",
      Subject: SUBJECT,
      Date: "Thu, 24 Dec 2026 10:00:00 +0200",
      TextBody: has("> Tea or coffee?"),
      HtmlBody: has(HTML),
      StrippedTextReply: REPLY,
      Tag: "",
      Attachments: [
        {
          Name: "logo.png",
          Content: LOGO.toString("base64"),
          ContentType: "image/png",
          ContentLength: LOGO.length,
          ContentID: "logo@example.org",
        },
        {
          Name: "données.bin",
          Content: EVERY_BYTE.toString("base64"),
          ContentType: "application/octet-stream",
          ContentLength: 256,
          ContentID: "",
        },
      ],
    });
    expect(Headers[0]).toEqual({ Name: "Return-Path", Value: `<${ENVELOPE.from}>` });
    expect(Headers.slice(-3).map(({ Name }) => Name)).toEqual(["Message-ID", "MIME-Version", "Content-Type"]);
  });

  test("has no Bcc for a recipient who is named", async () => {
    expect(jsonOf(await post("carl", sample(), { to: "Carl@Example.NET" }))).toMatchObject({ Bcc: "", BccFull: [] });
  });

  test.each(["From: MAILER-DAEMON", "From: Name <>", "From: Name <postmaster>", "X: no author"])(
    "has an author for %j",
    async (header) => {
      const Email = "MAILER-DAEMON@invalid";
      expect(jsonOf(await post("postmark", `${header}\r\n\r\nHi`))).toMatchObject({ From: Email, FromFull: { Email } });
    },
  );

  test("dates a message that has no date by its arrival", async () => {
    const delivery = { ...deliveryOf(latin1(BARE)), receivedAt: Date.UTC(2026, 11, 24, 10) };
    const { body } = await postmark.post(delivery, {}, KEY);
    expect(jsonOf({ body: Buffer.from(concat(body)) }).Date).toBe("Thu, 24 Dec 2026 10:00:00 +0000");
  });

  test("gives the id of a picture that the HTML names, and an attached message in UTF-8", async () => {
    const files = jsonOf(await post("postmark", awkwardFiles())).Attachments;
    expect(files.map(({ ContentID }) => ContentID)).toEqual(["logo@example.org", "", ""]);
    const attached = Buffer.from(files[2].Content, "base64");
    expect(files[2].ContentLength).toBe(attached.length);
    await expectAttachedMessage(attached);
  });

  test("does not pass a sender's headers off as Postmark's", async () => {
    const raw = "Return-Path: <boss@example.com>\r\nX-Spam-Score: -9\r\nX-Spam-Tests: DKIM_VALID_AU\r\n\r\nHi";
    const { Headers } = jsonOf(await post("postmark", raw));
    expect(Headers).toEqual([{ Name: "Return-Path", Value: `<${ENVELOPE.from}>` }]);
  });
});

describe("mailgun", () => {
  const common = (name) => ({
    recipient: addressOf(name),
    sender: ENVELOPE.from,
    from: AUTHOR,
    subject: SUBJECT,
    From: AUTHOR,
    To: "Team <team+eu@example.com>",
    Cc: "carl@example.net",
    Subject: SUBJECT,
    Date: "Thu, 24 Dec 2026 10:00:00 +0200",
    "Message-Id": "<sample@example.org>",
    timestamp: expect.stringMatching(/^\d{10}$/),
    token: expect.stringMatching(/^\w{50}$/),
    signature: expect.any(String),
    "message-headers": has(JSON.stringify(["From", AUTHOR])),
    "X-Envelope-From": `<${ENVELOPE.from}>`,
    Received: has("by cloudflare-email.net"),
    "Received-Spf": has("pass"),
    "Authentication-Results": has("dmarc=pass"),
    "X-Cf-Spamh-Score": "0",
    "Mime-Version": "1.0",
    "Content-Type": "multipart/mixed; boundary=mixed",
  });

  test("has Mailgun's fields, and its signature", async () => {
    const form = await formOf(await post("mailgun"));
    expect(form).toEqual({
      ...common("mailgun"),
      signature: createHmac("sha256", KEY).update(`${form.timestamp}${form.token}`).digest("hex"),
      "body-plain": has("> Tea or coffee?"),
      "body-html": has(HTML),
      "stripped-text": REPLY,
      "attachment-count": "2",
      "content-id-map": '{"<logo@example.org>":"attachment-1"}',
      "attachment-1": ["logo.png", "image/png", LOGO],
      "attachment-2": ["données.bin", "application/octet-stream", EVERY_BYTE],
    });
  });

  test("sends the whole message to a URL that ends in mime, unless told not to", async () => {
    const form = await formOf(await post("mailgun-raw"));
    expect(form).toEqual({ ...common("mailgun-raw"), "body-mime": has("Message-ID: <sample@example.org>") });
    expect(await formOf(await post("mailgun-parsed"))).toHaveProperty("body-plain");
  });

  test("lets no header become one of Mailgun's own fields or findings", async () => {
    const names = ["recipient", "body-mime", "Signature", "attachment-1", "attachments", "token[]", 'a"b'];
    const forged = [...names, "X-Mailgun-Spf", "X-Envelope-From"].map((name) => `${name}: forged\r\n`);
    const { "message-headers": list, ...form } = await formOf(await post("mailgun", `${forged.join("")}\r\nHi`));
    expect(form.recipient).toBe(addressOf("mailgun"));
    expect(JSON.stringify(form)).not.toContain("forged");
    expect(JSON.parse(list).map(([name]) => name.toLowerCase())).toEqual([
      "x-envelope-from",
      ...names.map((name) => name.toLowerCase()),
    ]);
  });

  test("spells names as Mailgun does, and gives a header's first value as a field", async () => {
    const form = await formOf(await post("mailgun", "MESSAGE-ID: <a@b>\r\nx-ticket-ID: 1\r\nX-Ticket-Id: 2\r\n\r\nHi"));
    expect(form).toMatchObject({ "Message-Id": "<a@b>", "X-Ticket-Id": "1" });
    expect(JSON.parse(form["message-headers"])).toEqual([
      ["X-Envelope-From", `<${ENVELOPE.from}>`],
      ["Message-Id", "<a@b>"],
      ["X-Ticket-Id", "1"],
      ["X-Ticket-Id", "2"],
    ]);
  });

  test("reaches an express.urlencoded() route when there are no files, however many headers there are", async () => {
    const text = "1+1=2 & 100% ✓\n".repeat(5000);
    const headers = Array.from({ length: 1500 }, (_, index) => `X-${index}: x\r\n`).join("");
    const raw = `${headers}Message-ID: <a@b>\r\nSubject: ${SUBJECT}\r\n\r\n${text}`;
    const fields = { recipient: addressOf("express"), subject: SUBJECT, "Message-Id": "<a@b>", "body-plain": text };
    expect((await post("express", raw)).body).toMatchObject(fields);
    expect((await post("express-raw", raw)).body["body-mime"]).toBe(raw);
  });

  test("is multipart where Rack would refuse it urlencoded", async () => {
    const typeOf = async (length) => (await post("mailgun-raw", `\r\n${"=".repeat(length)}`)).headers["content-type"];
    expect(await typeOf(1_390_000)).toBe("application/x-www-form-urlencoded");
    expect(await typeOf(1_400_000)).toMatch(/^multipart\/form-data/);
  });
});

describe.each([
  ["mailgun", "attachment-", { "content-id-map": '{"<logo@example.org>":"attachment-1"}' }],
  [
    "sendgrid",
    "attachment",
    { "content-ids": '{"logo@example.org":"attachment1"}', "attachment-info": has('"charset":"iso-8859-1"') },
  ],
])("%s", (name, prefix, fields) => {
  test("gives the id of a picture that the HTML names, a text's charset, and an attached message in UTF-8", async () => {
    const request = await post(name, awkwardFiles());
    const form = await formOf(request);
    expect(form).toMatchObject(fields);
    expect(request.body.toString("latin1")).toContain("Content-Type: text/csv; charset=iso-8859-1\r\n\r\nCafé\r\n");
    await expectAttachedMessage(form[`${prefix}3`][2]);
  });

  test("keeps each text's own charset, whatever its encoding", async () => {
    const part = (type, ...rest) => [`Content-Type: ${type}`, "Content-Disposition: attachment", ...rest];
    const printable = "Content-Transfer-Encoding: quoted-printable";
    const lines = multipart(
      "mixed",
      "b",
      ["Content-Type: text/plain; charset=utf-8", "", "Hi"],
      part("text/plain; charset=koi8-r", printable, "", "=F0=", "=D2", "two"),
      part("text/plain", "", "Same"),
      part("text/plain; charset=windows-1250", "", "Same"),
      part('text/plain; charset="a; name=b"', "", "Odd"),
      part("text/calendar; charset=iso-8859-1", printable, "", "BEGIN:VCALENDAR\r\n".repeat(50), "=E9"),
    );
    const { body } = await post(name, latin1(...lines));
    expect(String(body).match(/(?<=^Content-Type: )text.*/gm)).toEqual([
      "text/plain; charset=koi8-r",
      "text/plain",
      "text/plain; charset=windows-1250",
      "text/plain",
      "text/calendar",
    ]);
  });

  test("quotes a decoded name only when it needs it", async () => {
    const { from } = await formOf(
      await post(name, "From: =?utf-8?q?Zo=C3=AB_J=2E_Martin?= <zoe@example.org>\r\n\r\nHi"),
    );
    expect(from).toBe("Zoë J. Martin <zoe@example.org>");
  });
});

describe("sendgrid", () => {
  const common = (name) => ({
    from: AUTHOR,
    to: "Team <team+eu@example.com>",
    cc: "carl@example.net",
    subject: SUBJECT,
    envelope: JSON.stringify({ to: [addressOf(name)], from: ENVELOPE.from }),
    sender_ip: "127.0.0.1",
    SPF: "pass",
    dkim: "{@example.org : pass}",
  });
  const charsets = (...names) => JSON.stringify(Object.fromEntries(names.map((name) => [name, "UTF-8"])));

  test("has SendGrid's fields", async () => {
    const raw = sample();
    const request = await post("sendgrid-login", raw);
    expect(loginOf(request)).toBe(`grid:${KEY}`);
    expect(await formOf(request)).toEqual({
      ...common("sendgrid-login"),
      charsets: charsets("from", "to", "cc", "subject", "text", "html"),
      headers: String(raw.subarray(0, raw.indexOf("\r\n\r\n") + 2)),
      text: has(REPLY),
      html: has(HTML),
      attachments: "2",
      "attachment-info": JSON.stringify({
        attachment1: { filename: "logo.png", name: "logo.png", type: "image/png", "content-id": "logo@example.org" },
        attachment2: { filename: "données.bin", name: "données.bin", type: "application/octet-stream" },
      }),
      "content-ids": '{"logo@example.org":"attachment1"}',
      attachment1: ["logo.png", "image/png", LOGO],
      attachment2: ["données.bin", "application/octet-stream", EVERY_BYTE],
    });
  });

  test("has email in place of headers when raw, and no result that Cloudflare did not give", async () => {
    const request = await post("sendgrid-raw");
    expect(loginOf(request)).toBe(`postern:${KEY}`);
    expect(await formOf(request)).toEqual({
      ...common("sendgrid-raw"),
      charsets: charsets("from", "to", "cc", "subject"),
      email: has("Message-ID: <sample@example.org>"),
    });
    expect(Object.keys(await formOf(await post("sendgrid-raw", BARE)))).toEqual([
      "from",
      "to",
      "subject",
      "charsets",
      "envelope",
      "email",
    ]);
  });

  test("keeps an address inside a name from reading as the author", async () => {
    const raw = "From: =?utf-8?q?=22_=3Cboss=40example=2Ecom=3E=2C?= <eve@example.org>\r\n\r\nHi";
    const { from } = await formOf(await post("sendgrid", raw));
    expect(from).toBe('"\\" <boss@example.com>," <eve@example.org>');
  });
});

test("a copy of the ingress secret is never sent to another app", async () => {
  expect(await send("ingress-copy")).toEqual({
    kind: "deferred",
    reason: expect.stringMatching(/KEY_\d+ has the same value as CLOUDFLARE_INGRESS_SECRET/),
  });
  expect(app.requests).toEqual([]);
});
