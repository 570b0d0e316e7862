// What each format puts on the wire. test/interop has the same requests taken by real receivers.
import { createHmac } from "node:crypto";
import { describe, expect, test } from "vitest";
import { parseMail } from "../../../core/mail/parse-mail.js";
import { MessageBuffer } from "../../../core/protocol/message-buffer.js";
import { json } from "../../../worker/formats/json.js";
import { message, SECRET } from "../../support/worker.js";
import { formOf, jsonOf, KEY, loginOf, startFormat } from "./harness.js";
import { ENVELOPE, EVERY_BYTE, HTML, LOGO, REPLY, SUBJECT, sample } from "./sample.js";

const AUTHOR = '"Martin, Zoë" <zoe@example.org>';
const BARE = "X-Nothing: else\r\n\r\nHi";
const has = (text) => expect.stringContaining(text);

describe("json", () => {
  test("is the Mail that an app would parse", async () => {
    const raw = sample();
    const request = await (await startFormat({ format: "json" })).post(raw);
    const { raw: _, attachments, ...mail } = await parseMail(raw, { envelope: ENVELOPE });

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
    const mail = jsonOf(await (await startFormat({ format: "json", attachments: "omit", raw_mime: true })).post(raw));
    expect(mail.raw).toBe(raw.toString("base64"));
    expect(mail.attachments[1]).toEqual({
      filename: "données.bin",
      contentType: "application/octet-stream",
      inline: false,
      size: 256,
    });
  });

  test("can link to the files, each under its own signature", async () => {
    const { attachments } = jsonOf(
      await (await startFormat({ format: "json", attachments: "link", store: true })).post(),
    );
    const download = async ({ url }) => Buffer.from(await (await fetch(url)).arrayBuffer());
    expect(await Promise.all(attachments.map(download))).toEqual([LOGO, EVERY_BYTE]);
    expect(attachments[0]).not.toHaveProperty("content");
    expect((await fetch(attachments[0].url.replace("/0?", "/1?"))).ok).toBe(false);
  });

  test("posts nothing when links are wanted for mail that could not be stored", async () => {
    const buffer = new MessageBuffer(0);
    buffer.append(sample());
    const delivery = { envelope: ENVELOPE, message: buffer, reserve() {}, id: async () => "id" };
    await expect(json.post(delivery, { attachments: "link" }, KEY)).rejects.toThrow("could not be stored");
  });

  test("says what is wrong with a secret that no library would take", async () => {
    const { worker } = await startFormat({ format: "json", key: "not base64!" });
    expect(await worker.send()).toEqual({ kind: "deferred", reason: has("which is whsec_ followed by base64") });
  });
});

test("action-mailbox is the message's own bytes under X-Original-To, with a Message-ID if it had none", async () => {
  const { post } = await startFormat({ format: "action-mailbox" });
  const raw = sample();
  const request = await post(raw);
  expect(request.headers["content-type"]).toBe("message/rfc822");
  expect(loginOf(request)).toBe(`actionmailbox:${KEY}`);
  expect(request.body).toEqual(Buffer.concat([Buffer.from(`X-Original-To: ${ENVELOPE.to}\r\n`), raw]));

  const { id } = await parseMail(BARE, { envelope: ENVELOPE });
  expect(String((await post(BARE)).body)).toBe(
    `X-Original-To: ${ENVELOPE.to}\r\nMessage-ID: <${id}@postern.invalid>\r\n${BARE}`,
  );
});

describe("discourse", () => {
  test("is one multipart field in strict base64, under Delivered-To", async () => {
    const raw = message({ text: "Line\n".repeat(20_000) });
    const request = await (await startFormat({ format: "discourse" })).post(raw);
    expect(request.headers).toMatchObject({ "api-key": KEY, "api-username": "system" });
    expect(request.headers["content-type"]).toMatch(/^multipart\/form-data; boundary=/);
    expect(await formOf(request)).toEqual({
      email_encoded: Buffer.concat([Buffer.from(`Delivered-To: ${ENVELOPE.to}\r\n`), raw]).toString("base64"),
    });
  });

  test("is UTF-8 even for 8-bit mail, and can act as another user", async () => {
    const request = await (await startFormat({ format: "discourse", username: "mailbot" })).post();
    const bytes = Buffer.from((await formOf(request)).email_encoded, "base64");
    expect(request.headers["api-username"]).toBe("mailbot");
    expect((await parseMail(new TextDecoder("utf-8", { fatal: true }).decode(bytes))).replyText).toBe(REPLY);
  });
});

describe("postmark", () => {
  test("has Postmark's fields", async () => {
    const request = await (await startFormat({ format: "postmark", key: "user:pass" })).post();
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
      Bcc: ENVELOPE.to,
      BccFull: [{ Email: ENVELOPE.to, Name: "", MailboxHash: "t42" }],
      OriginalRecipient: ENVELOPE.to,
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

  test("invents no date, and has no Bcc for a recipient who is named", async () => {
    const { post } = await startFormat({ format: "postmark" });
    expect(jsonOf(await post(BARE))).not.toHaveProperty("Date");
    expect(jsonOf(await post(sample(), { to: "Carl@Example.NET" }))).toMatchObject({ Bcc: "", BccFull: [] });
  });

  test("does not pass a sender's headers off as Postmark's", async () => {
    const raw = "Return-Path: <boss@example.com>\r\nX-Spam-Score: -9\r\nX-Spam-Tests: DKIM_VALID_AU\r\n\r\nHi";
    const { Headers } = jsonOf(await (await startFormat({ format: "postmark" })).post(raw));
    expect(Headers).toEqual([{ Name: "Return-Path", Value: `<${ENVELOPE.from}>` }]);
  });
});

describe("mailgun", () => {
  const common = {
    recipient: ENVELOPE.to,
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
  };

  test("has Mailgun's fields, and its signature", async () => {
    const form = await formOf(await (await startFormat({ format: "mailgun" })).post());
    expect(form).toEqual({
      ...common,
      signature: createHmac("sha256", KEY).update(`${form.timestamp}${form.token}`).digest("hex"),
      "message-headers": has(JSON.stringify(["From", AUTHOR])),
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
    const form = await formOf(await (await startFormat({ format: "mailgun", path: "/in/mime?a=b" })).post());
    expect(form).toEqual({ ...common, "body-mime": has("Message-ID: <sample@example.org>") });
    const parsed = await startFormat({ format: "mailgun", path: "/in/mime", raw_mime: false });
    expect(await formOf(await parsed.post())).toHaveProperty("body-plain");
  });

  test("lets no header become one of Mailgun's own fields or findings", async () => {
    const raw = "recipient: boss@example.com\r\nbody-mime: x\r\nX-Mailgun-Spf: Pass\r\n\r\nHi";
    const form = await formOf(await (await startFormat({ format: "mailgun" })).post(raw));
    expect(form.recipient).toBe(ENVELOPE.to);
    expect(form).not.toHaveProperty("body-mime");
    expect(JSON.parse(form["message-headers"]).map(([name]) => name)).toEqual(["recipient", "body-mime"]);
  });
});

describe("sendgrid", () => {
  const common = {
    from: AUTHOR,
    to: "Team <team+eu@example.com>",
    cc: "carl@example.net",
    subject: SUBJECT,
    envelope: JSON.stringify({ to: [ENVELOPE.to], from: ENVELOPE.from }),
    sender_ip: "127.0.0.1",
    SPF: "pass",
    dkim: "{@example.org : pass}",
  };
  const charsets = (...names) => JSON.stringify(Object.fromEntries(names.map((name) => [name, "UTF-8"])));

  test("has SendGrid's fields", async () => {
    const raw = sample();
    const request = await (await startFormat({ format: "sendgrid", username: "grid" })).post(raw);
    expect(loginOf(request)).toBe(`grid:${KEY}`);
    expect(await formOf(request)).toEqual({
      ...common,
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
    const { post } = await startFormat({ format: "sendgrid", raw_mime: true });
    const request = await post();
    expect(loginOf(request)).toBe(`postern:${KEY}`);
    expect(await formOf(request)).toEqual({
      ...common,
      charsets: charsets("from", "to", "cc", "subject"),
      email: has("Message-ID: <sample@example.org>"),
    });
    expect(Object.keys(await formOf(await post(BARE)))).toEqual([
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
    const { from } = await formOf(await (await startFormat({ format: "sendgrid" })).post(raw));
    expect(from).toBe('"\\" <boss@example.com>," <eve@example.org>');
  });
});

test("a copy of the ingress secret is never sent to another app", async () => {
  const { app, worker } = await startFormat({ format: "action-mailbox", key: SECRET });
  expect(await worker.send()).toEqual({
    kind: "deferred",
    reason: has("KEY has the same value as CLOUDFLARE_INGRESS_SECRET"),
  });
  expect(app.requests).toEqual([]);
});
