import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat } from "../../../../core/lib/bytes.js";
import { parseMail } from "../../../../core/parse-mail.js";
import { inBase64, stepsOf } from "../../../../worker/delivery/formats/body/body.js";
import { inJson, jsonText } from "../../../../worker/delivery/formats/body/json.js";
import { asUtf8Message } from "../../../../worker/delivery/formats/body/utf8-message.js";
import { EVERY_BYTE, latin1, sample } from "./sample.js";

const bytesOf = (content) => Buffer.from(concat(stepsOf(content)));
const textOf = (content) => new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytesOf(content));
const check = (arbitrary, holds, numRuns = 100) => fc.assert(fc.asyncProperty(arbitrary, holds), { seed: 7, numRuns });

// Long enough to cross several steps, with every width of character at every offset.
const longText = fc
  .tuple(fc.string({ unit: "binary", maxLength: 12 }), fc.integer({ min: 0, max: 9000 }))
  .map(([text, times]) => text.repeat(times));
const pieces = fc.array(fc.oneof(longText, fc.uint8Array({ maxLength: 50 })), { maxLength: 5 });
const joined = (list) => Buffer.concat(list.map((piece) => Buffer.from(piece)));

describe("content that is spelled out in steps", () => {
  test("has the bytes of its pieces", () =>
    check(pieces, async (list) => bytesOf([list[0] ?? "", [list.slice(1)]]).equals(joined(list))));

  test("is the same in base64", () =>
    check(pieces, async (list) => textOf(inBase64(list)) === joined(list).toString("base64"), 40));

  test("is the same in JSON", async () => {
    await check(fc.jsonValue(), async (value) => textOf(inJson(value)) === JSON.stringify(value));
    await check(longText, async (text) => textOf(inJson([text])) === JSON.stringify([text]), 40);
    const awkward = { missing: undefined, date: new Date(0), marked: "\ufeffa" };
    expect(textOf(inJson({ ...awkward, marked: jsonText(Buffer.from("\ufeffa")) }))).toBe(JSON.stringify(awkward));
  });
});

describe("a message made fit for a text field", () => {
  const gist = async (raw) => {
    const { subject, text, html, attachments } = await parseMail(raw);
    const files = attachments.map(({ content }) => Buffer.from(content).toString("hex"));
    return { subject, text: text.trimEnd(), html: html?.trimEnd(), files };
  };
  const inParts = (...parts) =>
    latin1("Content-Type: multipart/mixed; boundary=b", "", ...parts.flatMap((part) => ["--b", ...part]), "--b--");
  const LATIN = "Content-Type: text/plain; charset=iso-8859-1";

  test("is untouched if it is UTF-8 already", () => {
    const raw = Buffer.from("Subject: é\n\nCafé\0 ✓\n");
    expect(asUtf8Message(raw)).toBe(raw);
  });

  test.each([
    ["nested 8-bit parts", sample()],
    ["a single part", latin1(LATIN, "Content-Transfer-Encoding: 8bit", "", "Café")],
    ["a long part", latin1(LATIN, "", "Café crème\r\n".repeat(9000))],
    ["no label at all", latin1("Subject: Café", "", "Déjà vu")],
    [
      "a header in the body's charset",
      latin1("Subject: \xf0\xd2", "Content-Type: text/plain; charset=koi8-r", "", "\xc4"),
    ],
    ["bare line feeds", Buffer.from(`${LATIN}\n\nCafé\n`, "latin1")],
    ["stray bytes in quoted-printable", latin1(LATIN, "Content-Transfer-Encoding: quoted-printable", "", "é =E9")],
    ["stray bytes in base64", latin1(LATIN, "Content-Transfer-Encoding: base64", "", "Q2Fm\xff6Q==")],
    ["a binary file", inParts(["Content-Type: image/png", "", EVERY_BYTE.toString("latin1")], ["", "Hi"])],
    ["a preamble", latin1("Content-Type: multipart/mixed; boundary=b", "", "Préambule", "--b", "", "Hi", "--b--", "é")],
    ["no closing boundary", latin1("Content-Type: multipart/mixed; boundary=b", "", "--b", LATIN, "", "Café")],
  ])("reads the same with %s", async (_, raw) => {
    expect(await gist(textOf(asUtf8Message(raw)))).toEqual(await gist(raw));
  });

  test("keeps an attached message readable, without encoding it whole", async () => {
    const text = textOf(
      asUtf8Message(inParts(["Content-Type: message/rfc822", "", "Subject: Inner", LATIN, "", "Café"])),
    );
    expect(text).toContain("Subject: Inner");
    const { attachments } = await parseMail(text);
    expect((await parseMail(attachments[0].content)).text.trim()).toBe("Café");
  });

  test.each([
    ["first", ["stray", "Subject: Hi", LATIN]],
    ["among the fields", ["Subject: Hi", "stray", LATIN]],
    ["last", ["Subject: Hi", "Content-Type: text/plain;", "charset=koi8-r"]],
  ])("keeps a line that is no header, when it comes %s", async (_, header) => {
    const raw = latin1(...header, "", "Café");
    const mended = textOf(asUtf8Message(raw));
    expect(mended.split("\r\n").slice(0, 3)).toEqual(header);
    expect(await gist(mended)).toEqual(await gist(raw));
  });

  test("keeps the parts that need no change, byte for byte", () => {
    const sound = ["Content-Type: text/plain; charset=utf-8", "", "Caf\xc3\xa9"];
    const mended = bytesOf(asUtf8Message(inParts(sound, [LATIN, "", "Café"])));
    expect(mended.includes(latin1("--b", ...sound, "--b"))).toBe(true);
  });

  test("is UTF-8 whatever it was", async () => {
    const line = fc.constantFrom(
      ...["", "é", " é", "X: é", "--b", "--b--", "\xf0\x9f", "Content-Transfer-Encoding: x", LATIN],
      ...[
        "Content-Type: multipart/digest; boundary=b",
        "Content-Type: multipart/mixed",
        "Content-Type: message/rfc822",
      ],
    );
    const isText = async (lines) => typeof textOf(asUtf8Message(latin1(...lines))) === "string";
    await check(fc.array(line, { maxLength: 30, size: "max" }), isText, 1000);
    expect(await isText([...Array(5000).fill("Content-Type: message/rfc822\r\n"), "é"])).toBe(true);
    expect(textOf(asUtf8Message(inParts(...Array(2500).fill(["", "é"])))).match(/^--b\r/gm)).toHaveLength(2500);
  });
});
