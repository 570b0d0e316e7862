// Read back with postal-mime, so that a mistake shared with our own reader cannot hide.
import fc from "fast-check";
import PostalMime from "postal-mime";
import { expect, test } from "vitest";
import { fromUtf8 } from "../../../core/lib/bytes.js";
import { compose } from "../../../core/send/compose.js";

const from = "ada@example.org";
const read = (draft) => PostalMime.parse(compose({ from, ...draft }));
const written = (draft) => fromUtf8(compose({ from, ...draft }));

test("writes every field", async () => {
  expect(
    await read({
      from: "Zoë Müller <zoe@example.org>",
      to: ['"Lovelace, \\"Ada\\"" <ada@example.org>', "b@example.org"],
      cc: "Babbage, Charles <c@example.org>",
      replyTo: "d@example.org",
      subject: "Grüße",
      messageId: "<3@example.org>",
      inReplyTo: "2@example.org",
      references: ["1@example.org", "2@example.org"],
      date: new Date(1_800_000_000_000),
    }),
  ).toMatchObject({
    from: { name: "Zoë Müller", address: "zoe@example.org" },
    to: [{ name: 'Lovelace, "Ada"', address: "ada@example.org" }, { address: "b@example.org" }],
    cc: [{ name: "Babbage, Charles", address: "c@example.org" }],
    replyTo: [{ address: "d@example.org" }],
    subject: "Grüße",
    messageId: "<3@example.org>",
    inReplyTo: "<2@example.org>",
    references: "<1@example.org> <2@example.org>",
    date: "2027-01-15T08:00:00.000Z",
  });
});

test("each message gets its own Message-ID", async () => {
  const [first, second] = await Promise.all([read({}), read({})]);
  expect(first.messageId).toMatch(/^<\w+@example\.org>$/);
  expect(first.messageId).not.toBe(second.messageId);
});

const [logo, file] = [
  { filename: "logo.png", content: "png", contentType: "image/png", contentId: "logo" },
  { filename: "a.bin", content: "bin" },
];
test.each([
  [{}, "text/plain"],
  [{ html: "<p>" }, "text/html"],
  [{ text: "", html: "<p>" }, "multipart/alternative text/plain text/html"],
  [{ attachments: [logo] }, "multipart/mixed text/plain image/png"],
  [
    { text: "", html: "<p>", attachments: [file, logo] },
    "multipart/mixed multipart/alternative text/plain multipart/related text/html image/png application/octet-stream",
  ],
])("%j has the parts %s", (draft, parts) => {
  expect(
    written(draft)
      .match(/(?<=^Content-Type: )[\w/-]+/gm)
      .join(" "),
  ).toBe(parts);
});

test("a custom header replaces ours, and an empty one removes it", () => {
  const message = written({ subject: "ours", headers: { subject: "theirs", Date: "" } });
  expect(message.match(/^(?:subject|date):.*/gim)).toEqual(["subject: theirs"]);
});

test("no value can add a header", () => {
  const value = "x\r\nBcc: eve@example.net";
  const attachments = [{ filename: value, contentType: value, contentId: value, content: "" }];
  const fields = { from: value, to: value, subject: value, messageId: value, references: [value], attachments };
  expect(written({ ...fields, headers: { "X-Note": value } })).not.toMatch(/^Bcc/m);
  expect(written({ from: `a@${value}` })).not.toMatch(/^Bcc/im);
  expect(() => written({ headers: { [value]: "" } })).toThrow("is not a header name");
});

test("any text and any file survive, in lines of ASCII that SMTP can carry", async () => {
  const awkward = fc.constantFrom("=?UTF-8?B?QQ==?=", '"', "\\", "a".repeat(1000), "é".repeat(400), ";");
  const words = fc
    .array(fc.oneof(fc.stringMatching(/^[!-~]{1,9}$/), fc.constantFrom("é", "日本", "🙂"), awkward), { minLength: 1 })
    .map((list) => list.join(" "));
  const name = fc.constantFrom("a b.txt", 'say "hi"; \\.txt', "résumé 100%.pdf", "日本語🙂.png");
  const property = fc.asyncProperty(words, words, name, fc.uint8Array(), async (subject, text, filename, content) => {
    const draft = { subject, text, attachments: [{ filename, content }] };
    const mail = await read(draft);
    expect([mail.subject, mail.text.trimEnd(), mail.attachments[0].filename]).toEqual([subject, text, filename]);
    expect(new Uint8Array(mail.attachments[0].content)).toEqual(content);
    for (const line of written(draft).split("\r\n")) expect(line).toMatch(/^[ -~]{0,998}$/);
  });
  await fc.assert(property, { seed: 20_261_224 });
});
