import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { createMultibyteEncoder } from "@exodus/bytes/multi-byte.js";
import { createSinglebyteEncoder } from "@exodus/bytes/single-byte.js";
import { build } from "esbuild";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { parseMail } from "../../../core/parse-mail.js";
import { startRuntime } from "../../../deployer/local/runtime.js";
import { filePart, message, multipart, utf8 } from "./messages.js";

function encode(text, charset) {
  const create = /^(?:windows|koi8|iso-8859)/.test(charset) ? createSinglebyteEncoder : createMultibyteEncoder;
  return Buffer.from(create(charset)(text)).toString("latin1");
}

const labelled = (label, bytes) => filePart(message(bytes), `Content-Type: text/plain${label && `; charset=${label}`}`);
const word = (label, bytes) => `=?${label}?B?${btoa(bytes)}?=`;
const inEveryPlace = (label, bytes) => {
  const written = label ? word(label, bytes) : bytes;
  const file = filePart("", `Content-Type: application/pdf; name="${written}.pdf"`);
  return message(
    `From: ${label ? written : `"${written}"`} <a@example.org>`,
    `Subject: ${written}`,
    multipart("mixed", "b", labelled(label, bytes), file),
  );
};
const readingOf = ({ from, subject, text, attachments }) => [from.name, subject, text, attachments[0]?.filename];

/** The text, the charset that it is in, and its label. */
const CASES = [
  ["똠얌꿍 주문", "euc-kr", "ks_c_5601-1987"],
  ["똠얌꿍 주문", "euc-kr", "cp949"],
  ["係咪喺度", "utf-8", "big5"],
  ["Grüße aus Köln", "utf-8", "iso-8859-1"],
  ["Proszę", "utf-8", "iso-8859-2"],
  ["It’s here", "utf-8", "iso-8859-15"],
  ["Привет", "utf-8", "windows-1251"],
  ["请重新发送", "utf-8", "gb2312"],
  ["Ні", "windows-1251", "windows-1251"],
  ["茅", "gbk", "gb2312"],
  ["Proszę", "iso-8859-2", "3Diso-8859-2"],
  ["Știință", "iso-8859-16", "iso-8859-16"],
  ["Le café “est” arrivé", "windows-1252", "utf-8"],
  ["請求書を再送してください", "shift_jis", "utf-8"],
  ["請求書を再送してください", "shift_jis", "iso-2022-jp"],
  ["請求書①", "iso-2022-jp", "CP50221"],
  ["請求書", "euc-jp", "x-eucjp"],
  ["請求書を再送してください", "iso-2022-jp", ""],
  ["請求書を再送してください", "iso-2022-jp", "us-ascii"],
  ["請求書を再送してください", "shift_jis", ""],
  ["ソフトの表", "shift_jis", ""],
  ["請求書を再送してください", "euc-jp", ""],
  ["请重新发送发票，谢谢。", "gbk", ""],
  ["订单 4471 还没有到", "gbk", ""],
  ["关于下周会议的通知", "gbk", "unknown-8bit"],
  ["請重新寄送發票，謝謝。", "big5", ""],
  ["주문을 취소해 주세요", "euc-kr", ""],
  ["Пришлите счет еще раз", "windows-1251", ""],
  ["Пришлите счет еще раз", "koi8-r", ""],
  ["“I’m sure”—it’s fine", "windows-1252", ""],
  ["Größe, Änderung, INFORMAÇÃO", "windows-1252", ""],
  ["Hyvää päivää", "windows-1252", ""],
  ["Ääni", "windows-1252", ""],
  ["“Él”", "windows-1252", ""],
  ["¿Cuándo llegará mañana", "windows-1252", ""],
  ["„Schönen Gruß“ für Jörg", "windows-1252", ""],
  ["Dzień dobry, proszę o przesłanie faktury za ostatni miesiąc", "iso-8859-2", ""],
  ["Παρακαλώ στείλτε μου το τιμολόγιο", "iso-8859-7", ""],
].map(([text, charset, label]) => [
  text,
  charset,
  label,
  inEveryPlace(label, charset === "utf-8" ? utf8(text) : encode(text, charset)),
]);

test.each(CASES)("%s in %s, labelled %j", async (text, _, __, raw) => {
  expect(readingOf(await parseMail(raw))).toEqual([text, text, text, `${text}.pdf`]);
});

test.each([
  ["utf-7", "m+APY-glich, 1 +- 1, +ZeVnLA +2D3eAA-", "möglich, 1 + 1, 日本 😀"],
  ["unicode-1-1-utf-7", "ung+APw-ltig", "ungültig"],
  ["utf-8", "caf\xe9 \x80 and caf\xc3\xa9", "caf\ufffd \ufffd and café"],
  ["iso-8859-1", "a \xef\xbf\xbd caf\xc3\xa9", "a \ufffd café"],
  ["gbk", "\xef\xbb\xbfHi", "Hi"],
  ["utf-16", "\xfe\xff\0H\0i", "Hi"],
  ["iso-8859-1", "\xff\xfe are two letters", "ÿþ are two letters"],
  ["shift_jis", "\x90\xbf\x8b\x81 \xff \x8f\x91", "請求 \ufffd 書"],
])("text labelled %s: %j", async (label, bytes, text) => {
  expect((await parseMail(message(labelled(label, bytes)))).text).toBe(text);
});

test.each(["Позвони мне, надо поговорить", "Да", "Grüße", "It’s here", "请重新发送", "Καλημέρα", "👍"])(
  "Latin-1 in a footer costs %j nothing",
  async (words) => {
    for (const label of ["utf-8", ""]) {
      for (const footer of ["M\xfcller GmbH", "\xa9 M\xfcller, Hauptstra\xdfe 5, K\xf6ln. Gesch\xe4ftsf\xfchrer"]) {
        const { text } = await parseMail(message(labelled(label, `${utf8(words)}\n\n${footer}`)));
        expect(text).toBe(`${words}\n\n${footer.replace(/[^ -~]/g, "\ufffd")}`);
      }
    }
  },
);

test("the built library loads a codec only for mail that needs one, and needs no `require` of a module", async () => {
  const program = `const { parseMail } = await import("postern-mail");
    const { cache } = (await import("node:module")).createRequire(process.cwd() + "/");
    for (const raw of process.argv.slice(1)) {
      const { subject } = await parseMail(Buffer.from(raw, "latin1"));
      console.log(subject, ...["decoders", "chardet"].filter((name) => Object.keys(cache).join().includes(name)));
    }`;
  const subjects = [
    utf8("Привет"),
    "K\xf6ln",
    word("koi8-r", "Hi"),
    word("cp949", "\x8cc"),
    "\xcf\xf0\xe8\xe2\xe5\xf2",
  ];
  const flags = ["--no-experimental-require-module", "--input-type=module", "--eval", program];
  const { stdout } = await promisify(execFile)(process.execPath, [
    ...flags,
    ...subjects.map((one) => `Subject: ${one}`),
  ]);
  expect(stdout).toBe("Привет\nKöln\nHi\n똠 decoders\nПривет decoders chardet\n");
});

test("the charset of an enclosing part serves a text that has none and is not UTF-8", async () => {
  const parts = [labelled("", "Prosz\xea"), labelled("", utf8("Proszę")), labelled("koi8-r", "\xc4\xc1")];
  const [type, ...rest] = multipart("mixed", "a", multipart("mixed", "b", ...parts));
  expect((await parseMail(message(`${type}; charset=iso-8859-2`, rest))).text).toBe("Proszę\nProszę\nда");
});

test.each([
  ["=?iso-8859-1?Q?R=FCckgabe_St\xfchle?=", "Rückgabe Stühle"],
  ["=?iso-8859-2?Q?Prosz\xea?=", "Proszę"],
  [utf8("=?utf-8?Q?Rückgabe?= für"), "Rückgabe für"],
  ["=?utf-8?Q?caf=C?= =?utf-8?Q?3=A9?=", "café"],
  ["=?utf-8*en?Q?a?= =?koi8-r?Q?=C4?= b =?utf-8?Q?c?=", "aд b c"],
  [["請求", "書"].map((text) => word("iso-2022-jp", encode(text, "iso-2022-jp"))).join(" "), "請求書"],
])("the encoded words %j", async (written, text) => {
  const { subject, from } = await parseMail(message(`Subject: ${written}`, `From: ${written} <a@example.org>`));
  expect([subject, from.name]).toEqual([text, text]);
});

test("workerd reads all of these as Node does, and random bytes under each label too", async () => {
  const contents = `import { parseMail } from "./core/parse-mail.ts";
    const readingOf = ${readingOf};
    export default { fetch: async (request) => Response.json(readingOf(await parseMail(await request.arrayBuffer()))) };`;
  const { outputFiles } = await build({
    ...{ stdin: { contents, resolveDir: "." }, bundle: true, format: "esm", write: false },
    conditions: ["workerd", "worker", "browser"],
  });
  const { url, stop } = await startRuntime({ bindings: {}, modules: { "worker.js": outputFiles[0].text } });
  onTestFinished(stop);

  const labels = [
    "",
    ..."utf-8 utf-7 utf-16 big5 gbk euc-kr euc-jp sjis iso-2022-jp koi8-u cp874 cp1252 cp1255".split(" "),
    ..."x-mac-cyrillic macintosh ibm866 iso-8859-8-i iso-8859-10 iso-8859-14 hz-gb-2312 x-user-defined".split(" "),
  ];
  const noise = fc.sample(fc.uint8Array({ minLength: 5, maxLength: 60 }), { seed: 20_261_225, numRuns: 10 });
  const random = labels.flatMap((label) =>
    noise.map((bytes) => inEveryPlace(label, Buffer.from(bytes).toString("latin1"))),
  );
  for (const raw of [...CASES.map((row) => row.at(-1)), ...random]) {
    const inWorkerd = await (await fetch(url, { method: "POST", body: raw })).text();
    expect(inWorkerd).toBe(JSON.stringify(readingOf(await parseMail(raw))));
  }
});
