import Cloudflare from "cloudflare";
import { expect, test } from "vitest";
import { buildBounce, buildReply, createTestSender } from "../../../app-adapters/testing/index.js";
import { fromUtf8, MiB } from "../../../core/lib/bytes.js";
import { parseMail } from "../../../core/parse-mail.js";
import { sendingApi } from "../../../core/simulation/sending-api.js";

const mail = { from: "help@example.com", to: "ada@example.org", subject: "Hello", text: "Hi." };
const file = { filename: "a.png", type: "image/png", content: "aGk=", disposition: "attachment" };
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

test.each([
  ["no JSON", "{", 10001],
  ["no sender", { from: undefined }, 10001],
  ["a file that is not base64", { attachments: [{ ...file, content: "!" }] }, 10001],
  ["a bad address", { to: "ada" }, 10202],
  ["no recipient", { to: [] }, 10202],
  ["51 recipients", { bcc: many(50, (index) => `p${index}@example.org`) }, 10202],
  ["no body", { text: "" }, 10202],
  ["a long subject", { subject: "x".repeat(999) }, 10202],
  ["a Message-ID", { headers: { "Message-ID": "<a@b>" } }, 10202],
  ["a header of two lines", { headers: { "X-A": "a\r\nBcc: b" } }, 10202],
  ["a long header", { headers: { "X-A": "é".repeat(1025) } }, 10202],
  ["too many bytes of headers", { headers: Object.fromEntries(many(9, (n) => [`X-${n}`, "x".repeat(2000)])) }, 10202],
  ["an inline file with no id", { attachments: [{ ...file, disposition: "inline" }] }, 10202],
  ["over 5 MiB", { text: "A line.\n".repeat((5 * MiB) / 8) }, 10200],
])("a request with %s is refused", async (_, fields, code) => {
  const body = typeof fields === "string" ? fields : JSON.stringify({ ...mail, ...fields });
  const request = new Request("http://localhost/accounts/a/email/sending/send", { method: "POST", body });
  const response = await sendingApi(request, () => expect.unreachable());
  expect([response.status, await response.json()]).toMatchObject([400, { success: false, errors: [{ code }] }]);
});

test("Cloudflare's own SDK is understood", async () => {
  const kept = [];
  const fetch = (url, init) => sendingApi(new Request(url, init), async (message) => kept.push(message));
  const { emailSending } = new Cloudflare({ apiToken: "test", baseURL: "http://localhost/client/v4", fetch });
  const result = await emailSending.send({ account_id: "a", ...mail, attachments: [file] });
  expect(result.delivered).toEqual([mail.to]);
  expect((await parseMail(kept[0].raw)).attachments).toMatchObject([{ filename: "a.png" }]);
});

test("a test sender records what the recipients would get, ready for the builders", async () => {
  const sender = createTestSender();
  const references = many(60, (index) => `message-${index}@example.org`);
  const picture = { filename: "a.png", content: "png", contentType: "image/png", contentId: "logo" };
  const people = { cc: "Zoë <zoe@example.org>", bcc: "log@example.net", replyTo: "reply+1@in.example.com" };
  const [{ messageId, delivered }] = await Promise.all([
    sender.send({
      ...mail,
      ...people,
      references,
      messageId: "mine@x",
      html: "<img src=cid:logo>",
      attachments: [picture],
    }),
    sender.sendRaw({ ...mail, raw: "From: help@example.com\r\nMessage-Id:\r\n <mine@x>\r\n\r\nMessage-ID: text" }),
  ]);
  const [first, second] = sender.sent;
  expect(delivered).toHaveLength(3);
  expect(first).toMatchObject({
    messageId,
    references,
    bcc: [{ address: people.bcc }],
    attachments: [{ inline: true }],
  });
  expect(fromUtf8(first.raw)).toContain(` <${references[59]}>\r\n`);
  expect(fromUtf8(first.raw)).not.toMatch(/log@|mine@/);
  expect(fromUtf8(second.raw)).toBe(
    `Message-ID: <${second.messageId}>\r\nFrom: help@example.com\r\n\r\nMessage-ID: text`,
  );

  expect(await parseMail(buildReply(first, { all: true }).raw)).toMatchObject({
    inReplyTo: messageId,
    cc: [{ name: "Zoë" }],
  });
  expect((await parseMail(buildBounce(second).raw)).bounce.recipients).toMatchObject([{ address: mail.to }]);
  const refused = { code: "validation", cloudflareCode: 10202, message: expect.stringContaining("headers.Date") };
  await expect(sender.send({ ...mail, headers: { Date: "today" } })).rejects.toMatchObject(refused);
  expect(sender.sent).toHaveLength(2);
});
