import fc from "fast-check";
import { expect, test } from "vitest";
import { parseMail } from "../../../core/parse-mail.js";
import { bothReadings } from "./differential.js";
import { filePart, message, multipart, textPart } from "./messages.js";

const seed = 20_261_224;

const encoded = fc.oneof(
  fc.uint8Array({ maxLength: 400, size: "max" }).map((bytes) => filePart(bytes).at(-1)),
  // Padding in the middle, stray characters and groups cut short.
  fc.string({ unit: fc.constantFrom(..."AQz9+/= -*\t\xe9", "\r\n", "==\r\n"), maxLength: 80, size: "max" }),
);
const unencoded = fc.string({
  unit: fc.constantFrom("a", "\0", "\xff", "\r", "\n", "\r\n", "--", "--b", "=41", " "),
  maxLength: 30,
  size: "max",
});
const wrapped = fc.string({
  unit: fc.constantFrom("word", " ", "\r\n", " \r\n", "=\r\n", "=20", "=3D", "=x", ">", "-- ", "\t"),
  maxLength: 20,
  size: "max",
});
const type = fc.constantFrom("application/pdf", "image/png; name=a.png", "message/rfc822", "text/csv");
const leaf = fc.oneof(
  fc
    .tuple(type, fc.constantFrom("base64", "BASE64 (comment)"), encoded)
    .map(([type, encoding, body]) => [`Content-Type: ${type}`, `Content-Transfer-Encoding: ${encoding}`, "", body]),
  fc
    .tuple(type, fc.constantFrom("7bit", "binary", "quoted-printable", '"base64"', "x-other"), unencoded)
    .map(([type, encoding, body]) => [`Content-Type: ${type}`, `Content-Transfer-Encoding: ${encoding}`, "", body]),
  encoded.map((body) => ["Content-Disposition: attachment", "Content-Transfer-Encoding: base64", "", body]),
  fc.lorem().map((text) => filePart(text, "Content-Type: text/plain")),
  fc.lorem().map((text) => textPart(text)),
  fc
    .tuple(fc.constantFrom("", "; format=flowed", "; format=Flowed; delsp=yes"), fc.boolean(), wrapped)
    .map(([format, isQuoted, body]) => [
      `Content-Type: text/plain${format}`,
      `Content-Transfer-Encoding: ${isQuoted ? "quoted-printable" : "7bit"}`,
      "",
      body,
    ]),
  // Text that only looks like a part.
  fc.constant(textPart(filePart("quoted", "Content-Type: image/png").join("\r\n"))),
);
const tree = (depth) =>
  depth === 0
    ? leaf
    : fc.oneof(
        leaf,
        fc
          .tuple(
            fc.constantFrom("mixed", "related"),
            fc.array(tree(depth - 1), { minLength: 1, maxLength: 4 }),
            fc.nat(3),
          )
          .map(([subtype, parts, ending]) => {
            const lines = multipart(subtype, "b1".repeat(depth), ...parts);
            return ending === 0 ? lines.slice(0, -1) : [...lines, "An epilogue."];
          }),
      );

test("files and text come out as postal-mime has them", async () => {
  let files = 0;
  const property = fc.asyncProperty(tree(3), fc.constantFrom("\r\n", "\n"), async (lines, lineBreak) => {
    const { files: ours, bare, texts } = await bothReadings(parseMail, message(lines.join(lineBreak)));
    expect(ours).toEqual(bare);
    expect(texts[0]).toBe(texts[1]);
    files += ours.length;
  });
  await fc.assert(property, { seed, numRuns: 600 });
  expect(files).toBeGreaterThan(500);
});

const sound = message(
  "Received: from a (192.0.2.1) by cloudflare-email.net for <in@example.com>; Thu, 24 Dec 2026 10:00:00 +0000",
  "Authentication-Results: mx.cloudflare.net; dkim=pass header.d=example.org",
  "From: =?utf-8?q?Ada?= <mailer-daemon@example.org>",
  "To: Team: a@example.com, b@example.com;",
  "Subject: =?iso-8859-1?b?R3L832U=?=",
  "Date: Thu, 24 Dec 2026 10:00:00 +0000",
  "References: <1@example.org> <2@example.org>",
  multipart(
    "mixed",
    "outer",
    multipart("related", "inner", textPart('<p>Hi &amp; <a href="https://example.com">bye</a></p>', "text/html")),
    filePart(
      "%PDF",
      "Content-Type: application/pdf",
      "Content-ID: <a>",
      "Content-Disposition: inline; filename*=''a%20b",
    ),
    ["Content-Type: message/delivery-status", "", "Final-Recipient: rfc822; b@example.com", "Status: 5.1.1"],
  ),
).toString("latin1");

const splinters = [...'\0\r\n\t "\\()<>;:=/\xff', "", "\r\n\r\n", "=?utf-8?q?=00?=", "%00", "&#0;", "\r\n--outer\r\n"];
const mutation = fc.tuple(fc.nat(sound.length), fc.constantFrom(0, 0, 1, 5, 60), fc.constantFrom(...splinters));

function stringsIn(value) {
  if (typeof value === "string") return [value];
  return value && typeof value === "object" && !ArrayBuffer.isView(value)
    ? Object.values(value).flatMap(stringsIn)
    : [];
}

async function expectUsable(raw) {
  const before = Buffer.from(raw);
  const mail = await parseMail(raw);
  expect(before.equals(mail.raw)).toBe(true);
  expect(stringsIn(mail).filter((text) => text.includes("\0"))).toEqual([]);
  expect(mail.replyText === "").toBe(mail.text.trim() === "");
  expect(mail.date?.getTime()).not.toBeNaN();
  for (const { filename } of mail.attachments) expect(filename).toMatch(/^[^./\\][^/\\]*$/);
}

test("a damaged message is always read, into fields that are safe to use", () =>
  fc.assert(
    fc.asyncProperty(fc.array(mutation, { minLength: 1, maxLength: 12 }), (mutations) =>
      expectUsable(
        message(mutations.reduce((text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut), sound)),
      ),
    ),
    { seed, numRuns: 500 },
  ));

test("so is a message that breaks off anywhere", async () => {
  for (let end = 0; end < sound.length; end += 3) await expectUsable(message(sound.slice(0, end)));
});

test("so are random bytes", () =>
  fc.assert(fc.asyncProperty(fc.uint8Array({ maxLength: 300, size: "max" }), expectUsable), { seed }));

const linesOf = (line, maxLength) => fc.array(line, { minLength: 1, maxLength, size: "max" });
const sentence = fc.lorem({ mode: "sentences", maxCount: 1 });
const markers = [
  "On Thu, Dec 24, 2026 at 10:00 AM Help <help@example.com> wrote:",
  "-----Original Message-----",
  "From: Help <help@example.com>\nSent: 24 December 2026 10:00\nTo: Ada",
];
const anyLine = fc.oneof(
  sentence,
  sentence.map((text) => `> ${text}`),
  fc.constantFrom("", ">", "-- ", "____", "Sent from my iPhone", "The error is:", ...markers),
);
const replyTo = async (lines) =>
  (await parseMail(message("Subject: Re: Order", textPart(lines.join("\r\n"))))).replyText;

test("what is written above the history comes back whole, whatever the history holds", () =>
  fc.assert(
    fc.asyncProperty(
      linesOf(sentence, 5),
      fc.constantFrom(...markers),
      linesOf(anyLine, 12),
      async (own, marker, history) => {
        const quoted = history.flatMap((line) => line.split("\n")).map((line) => `> ${line}`);
        expect(await replyTo([...own, "", marker, "", ...quoted])).toBe(own.join("\n"));
        expect(await replyTo([...own, "", marker, "", "Hello Ada.", ...history])).toBe(own.join("\n"));
      },
    ),
    { seed, numRuns: 300 },
  ));

test("a reply is made of the message's own lines, in their order", () =>
  fc.assert(
    fc.asyncProperty(linesOf(anyLine, 15), async (lines) => {
      const filled = (text) => text.split("\n").flatMap((line) => line.trim() || []);
      const [written, kept] = [filled(lines.join("\n")), filled(await replyTo(lines))];
      let next = 0;
      for (const line of written) if (line === kept[next]) next++;
      expect(next).toBe(kept.length);
      expect(kept.length > 0).toBe(written.length > 0);
    }),
    { seed, numRuns: 500 },
  ));

test("no words make a machine of a person", () => {
  const author = fc.constantFrom("ada", "postmaster", "it-admin", "abuse").map((name) => `${name}@example.org`);
  const subject = fc.constantFrom("Undeliverable: Order", "Out of office", "Automatic reply: Order", "Returned mail");
  const words = fc.constantFrom(
    "550 5.1.1 <gone@example.org>: user unknown",
    "Final-Recipient: rfc822; gone@example.org\r\nAction: failed\r\nStatus: 5.1.1",
    "Auto-Submitted: auto-replied",
    "Feedback-Type: abuse",
    "",
  );
  return fc.assert(
    fc.asyncProperty(author, subject, linesOf(words, 5), async (from, subject, body) => {
      const raw = message(`From: ${from}`, `Subject: ${subject}`, "", body);
      expect((await parseMail(raw, { envelope: { from, to: "help@example.com" } })).kind).toBe("human");
    }),
    { seed },
  );
});
