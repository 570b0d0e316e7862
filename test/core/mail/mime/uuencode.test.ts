import fc from "fast-check";
import { expect, test } from "vitest";
import { parseMail } from "../../../../core/parse-mail.js";
import { filePart, message, multipart, textPart } from "../messages.js";

const read = (...lines) => parseMail(message("Subject: Stock", ...lines));
const filesOf = ({ attachments }) =>
  attachments.map(({ filename, content }) => [filename, Buffer.from(content).toString()]);
const CAT = ["begin 644 cat.txt", "#0V%T", "`", "end"];

/** uuencode is base64 with another alphabet. Zero is a backtick, or in older programs a blank. */
function uuencoded(bytes, zero) {
  const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const digit = (value) => (value > 0 ? String.fromCharCode(0x20 + value) : zero);
  const lines = [];
  for (let at = 0; at < bytes.length; at += 45) {
    const line = Buffer.from(bytes.subarray(at, at + 45));
    lines.push(digit(line.length) + line.toString("base64").replace(/./g, (mark) => digit(alphabet.indexOf(mark))));
  }
  return ["begin 0600 data.bin", ...lines, zero, "end"].map((line) => line.trimEnd());
}

test("any file comes back whole, from the text or a part, even when lines have lost their last blanks", async () => {
  const files = fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 200, size: "max" }), fc.constantFrom("`", " "));
  for (const [bytes, zero] of fc.sample(files, { seed: 29, numRuns: 50 })) {
    const lines = uuencoded(bytes, zero);
    const part = ["Content-Type: application/pdf", "Content-Transfer-Encoding: X-UUE", "", ...lines];
    for (const mail of [await read("", ...lines), await read(multipart("mixed", "b", part))]) {
      expect(mail).toMatchObject({
        replyText: "",
        problems: [],
        attachments: [{ filename: "data.bin", content: bytes }],
      });
    }
  }
});

test("the words around and between files stay, and a name cannot be a path", async () => {
  const dog = ["begin-base64 644 ../my dog.txt", btoa("Dog"), "===="];
  const mail = await read("", "Above", CAT, "Between", dog, "Below");
  expect(mail.text).toBe("Above\nBetween\nBelow\n");
  expect(filesOf(mail)).toEqual([
    ["cat.txt", "Cat"],
    ["my dog.txt", "Dog"],
  ]);
});

test("a text that a gateway has encoded again still gives up its file", async () => {
  const mail = await read(filePart(`Above\n${CAT.join("\n")}\n`, "Content-Type: text/plain"));
  expect([mail.text, filesOf(mail)]).toEqual(["Above\n", [["cat.txt", "Cat"]]]);
});

test("a text may itself be uuencoded", async () => {
  expect((await read("Content-Transfer-Encoding: x-uuencode", "", CAT)).replyText).toBe("Cat");
});

test.each([
  [["begin 644 things", "and then", "end"]],
  [["begin 644 nothing", "end"]],
  [CAT.slice(0, -1)],
  [CAT.map((line) => `> ${line}`)],
  [["begin 644 zeros.bin", ...Array(100).fill("M"), "end"]],
])("%j stays text", async (lines) => {
  expect(await read(textPart(`${lines.join("\n")}\n`))).toMatchObject({
    text: `${lines.join("\n")}\n`,
    attachments: [],
  });
});
