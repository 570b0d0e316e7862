import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { KiB, MiB } from "../../../../core/lib/bytes.js";
import { readContents } from "../../../../core/mail/mime/contents.js";
import { parseMail } from "../../../../core/parse-mail.js";
import * as large from "../large-messages.js";
import { filePart, message, multipart, textPart } from "../messages.js";

const read = (...lines) => parseMail(message(...lines));
const names = ({ attachments }) => attachments.map(({ filename }) => filename);
const pdf = filePart("%PDF", "Content-Type: application/pdf; name=a.pdf");
const html = textPart("<p>Marked up</p>", "text/html");

describe("text past the limit", () => {
  test.each([
    ["plain", large.PROSE, 6 * MiB, "8bit"],
    ["plain", large.PROSE, 9 * MiB, "base64"],
    ["plain", "→", 7 * MiB, "8bit"],
    ["plain", "a\n", 2 * MiB, "8bit"],
    ["html", large.MARKUP, 3 * MiB, "8bit"],
    ["html", "<p>a", 2 * MiB, "quoted-printable"],
  ])("text/%s of %j is attached whole, and starts the body", async (subtype, unit, bytes, encoding) => {
    const part = large.text(subtype, unit, bytes, encoding);
    const raw = large.message([...part, ...large.text(subtype, "Later words.", 12)]);
    const mail = await parseMail(raw);
    expect(mail.problems).toEqual([expect.stringContaining("more than 6 MiB of text")]);
    const whole = encoding === "base64" ? Buffer.from(part[1].toString(), "base64") : part[1];
    expect(mail.attachments.map(({ content }) => whole.equals(content))).toEqual([true]);

    const body = mail.html ?? mail.text;
    expect(body.startsWith(unit.replace("\r", "").repeat(100))).toBe(true);
    expect([body.length < 65 * KiB, mail.text.endsWith("Later words.")]).toEqual([true, true]);
    expect((await readContents(raw)).isWhole).toBe(true);
  });

  test.each([
    ["plain", large.PROSE, 5 * MiB],
    ["html", large.MARKUP, 2.1 * MiB],
  ])("is not text/%s that is merely very long", async (subtype, unit, bytes) => {
    const { problems, attachments } = await readContents(large.message(large.text(subtype, unit, bytes)));
    expect([problems.size, attachments.length]).toEqual([0, 0]);
  });

  test("is counted over all the parts", async () => {
    const { text, attachments } = await readContents(
      large.message(large.repeated(8, large.text("plain", "abcd", MiB))),
    );
    expect([text.length < 6 * MiB + 8, attachments.length]).toEqual([true, 2]);
  });
});

test.each([
  ["XML as text after HTML", () => large.TEXT_KINDS["XML as text after HTML"](25 * MiB)],
  ["ten texts and ten of HTML", () => large.TEXT_KINDS["Ten texts and ten of HTML"](25 * MiB)],
  ["nothing but tags", () => large.message(large.repeated(100, large.text("html", "<p>a", 250 * KiB)))],
  ["a million bytes of addresses", () => large.message(large.file(24 * MiB), large.headerOf("To", "a@b,", 1e6))],
])("%s is read in a heap of 64 MB", (_, make) => {
  const program = `import { readFileSync } from "node:fs"; import { parseMail } from "postern-mail";
    console.log((await parseMail(readFileSync(0))).from.address);`;
  const flags = ["--max-old-space-size=64", "--input-type=module", "--eval", program];
  expect(spawnSync(process.execPath, flags, { input: make(), encoding: "utf8" }).stdout).toBe("a@example.org\n");
});

test("addresses past the limit are left out, but never the author", async () => {
  const raw = message(`To: ${"a@example.org,".repeat(20_000)}`, "From: ada@example.org", "Subject: Kept", "", "Hi");
  const mail = await parseMail(raw);
  expect(mail).toMatchObject({ from: { local: "ada" }, subject: "Kept", problems: [expect.stringMatching(/256 KiB/)] });
  expect(new Set(mail.to.map(({ address }) => address))).toEqual(new Set(["a@example.org"]));
  expect((await readContents(raw)).isWhole).toBe(false);
});

test.each([
  ["alone", [multipart("mixed", "m", html, textPart("Plain words"))]],
  ["with the HTML last", [multipart("mixed", "m", textPart("Plain words"), html)]],
  ["beside other HTML", [html, multipart("mixed", "m", html, textPart("Plain words"))]],
  ["beside a calendar", [multipart("mixed", "m", html, textPart("Plain words")), textPart("BEGIN", "text/calendar")]],
])("an alternative that mixes HTML and plain text keeps both, %s", async (_, branches) => {
  const mail = await read(multipart("alternative", "a", ...branches));
  for (const body of [mail.text, mail.html]) expect(body).toMatch(/(?=.*Marked up)(?=.*Plain words)/s);
});

test("text and HTML that follow each other are each in both bodies", async () => {
  expect(await read(multipart("mixed", "m", textPart("1 < 2\r\nYes"), pdf, html))).toMatchObject({
    text: expect.stringMatching(/^1 < 2\nYes\s+Marked up\s*$/),
    html: "<div>1 &#x3C; 2<br />Yes</div>\n<p>Marked up</p>",
  });
});

test.each([
  "multipart/; boundary=ab",
  "multipart; boundary=ab",
  "multipart/mixed,; boundary=ab",
  "multipart/mi\xe9xed; boundary=ab",
  "multipart / mixed; boundary=ab",
  'multipart/"mixed; boundary=ab',
  "multipart/mixed boundary=ab charset=utf-8",
  'multipart/mixed; boundary="ab',
  'multipart/mixed; boundary=ab"',
  'multipart/mixed; boundary="a"b"',
  'multipart/mixed; boundary=""ab""',
  "multipart/mixed; boundary='ab'",
  "multipart/mixed; boundary=other",
  "multipart/mixed",
])("the parts of %s are found", async (type) => {
  const mail = await read(`Content-Type: ${type}`, multipart("mixed", "ab", textPart("Hi"), pdf).slice(1));
  expect([mail.text, names(mail), mail.problems]).toEqual(["Hi", ["a.pdf"], []]);
});

test.each(['a"b', 'ab"', "caf\xe9"])("a boundary may be %s in the body too", async (boundary) => {
  expect(names(await read(multipart("mixed", boundary, textPart("Hi"), pdf)))).toEqual(["a.pdf"]);
});

describe("isWhole", () => {
  const [type, , ...parts] = multipart("mixed", "b", textPart("Hi"));
  const nest = (depth) => (depth ? multipart("mixed", `level${depth}`, nest(depth - 1)) : pdf);

  test.each([
    ["a note before and after the parts", [type, "", "This is a message in MIME format.", ...parts, "", "End."], true],
    ["a part after the closing boundary", [type, "", ...parts, "--b", ...pdf], false],
    ["a long text before the first boundary", [type, "", "Words. ".repeat(300), ...parts], false],
    ["a file that is nested too deep", nest(33), false],
    ["a part with too many headers", multipart("mixed", "b", [`X: ${"a".repeat(65 * KiB)}`, ...pdf]), false],
    ["too many parts", multipart("mixed", "b", ...Array(2001).fill(pdf)), false],
  ])("with %s", async (_, lines, expected) => {
    const { isWhole, problems } = await readContents(message(lines));
    expect([isWhole, problems.size]).toEqual([expected, expected ? 0 : 1]);
  });
});

describe("an attachment", () => {
  const photo = (...headers) => filePart("GIF", "Content-Type: image/gif", ...headers);

  test("has the charset of a text, and the address that the HTML knows it by", async () => {
    const csv = filePart("a", "Content-Type: text/csv; charset=KOI8-R");
    const folded = photo("Content-Location:", " https://example.org/pictures/", " a.gif ");
    const encoded = photo("Content-Location: =?utf-8?q?caf=C3=A9_1.gif?=");
    const { attachments } = await read(multipart("related", "b", html, csv, folded, encoded));
    expect(attachments.map(({ charset, contentLocation, inline }) => [charset, contentLocation, inline])).toEqual([
      ["koi8-r", undefined, false],
      [undefined, "https://example.org/pictures/a.gif", true],
      [undefined, "café 1.gif", true],
    ]);
  });

  const both = multipart("alternative", "a", textPart("This message is in HTML."), html);
  test.each([
    ["plain text", textPart("😀 One\r\n\0two")],
    ["a placeholder and its HTML", both],
  ])("that is a picture between %s and more text knows its place", async (_, top) => {
    const attached = photo("Content-Disposition: attachment");
    const parts = [top, photo(), pdf, attached, textPart("Middle"), photo(), textPart("End"), photo()];
    const { text, attachments } = await read(multipart("mixed", "b", ...parts));
    expect(attachments.map(({ inline, textOffset }) => [inline, textOffset && text.slice(textOffset)])).toEqual([
      [true, "Middle\nEnd"],
      [false, undefined],
      [false, undefined],
      [true, "End"],
      [false, undefined],
    ]);
  });
});

test.each([
  ["代表", "\x91\xe3\x95\\"],
  ["表", "\x95\\"],
  ["小 能", "\x8f\xac \x94\\"],
  ["Ada ソ", "Ada \x83\\"],
])("the name %s in raw Shift_JIS, which ends in a backslash's byte, is read", async (name, bytes) => {
  for (const phrase of [`"${bytes}"`, bytes]) {
    expect((await read(`From: ${phrase} <ada@example.org>`, "", "Hi")).from).toMatchObject({ name, local: "ada" });
  }
});

test("a name in Big5 that is too short to detect does not cost the address", async () => {
  expect((await read('From: "\xb3\\" <ada@example.org>', "", "Hi")).from.address).toBe("ada@example.org");
});

test.each([
  'text/plain; charset="koi8-r"; format=flowed',
  "text/plain; CHARSET = koi8-r (Russian); Format=Flowed",
  "text/plain charset=koi8-r format=flowed",
  "text/plain; charset=koi8-r format=flowed",
  'text/plain (not charset=gbk); x="; charset=gbk"; charset=koi8-r; format=flowed; charset=gbk',
  "text/plain; charset*0=koi; charset*1=8-r; format*=us-ascii''flowed",
])("the parameters of %s are read", async (type) => {
  expect((await read(`Content-Type: ${type}`, "", "\xc4\xc1 ", "\xc4\xc1")).text).toBe("да да\n");
});

test.each(Object.entries(large.PART_HEADER_KINDS).slice(0, 3))(
  "parts with too many headers in all: %s",
  async (_, make) => {
    const [within, past] = [await readContents(make(MiB)), await readContents(make(3 * MiB))];
    expect([within.isWhole, past.isWhole]).toEqual([true, false]);
    expect([...past.problems]).toEqual([expect.stringContaining("more than 2 MiB of headers in its parts")]);
  },
);

test.each([
  ["message/partial; id=a; number=1; total=2", "one fragment"],
  ["Message/Partial; id=a; number=2", "one fragment"],
  ["message/external-body; access-type=URL", "not fetched"],
])("%s is attached, and is said to be no whole message", async (type, problem) => {
  const mail = await read(`Content-Type: ${type}`, "", "Subject: Scan", "", "JVBERi0");
  expect(mail).toMatchObject({ problems: [expect.stringContaining(problem)], attachments: [{ inline: false }] });
});

test("a large file leaves less room for text, and flowed text takes more of it", async () => {
  const filesBeside = async (...parts) => (await readContents(large.message(parts.flat()))).attachments.length;
  expect(await filesBeside(large.text("plain", large.PROSE, 5 * MiB), large.file(8 * MiB))).toBe(2);
  expect(await filesBeside(large.text("plain; format=flowed", "a \r\n", MiB))).toBe(1);
});
