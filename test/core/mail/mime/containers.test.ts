import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { allFiles, PosternError, parseMail } from "../../../../app-adapters/index.js";
import { MiB } from "../../../../core/lib/bytes.js";
import { decompressRtf } from "../../../../core/mail/mime/containers/compressed-rtf.js";
import { readRtf } from "../../../../core/mail/mime/containers/rtf.js";
import { readContents } from "../../../../core/mail/mime/contents.js";
import { HEAVIEST, weigh } from "../../../../worker/delivery/formats/reading/weight.js";
import {
  attribute,
  CONTAINERS,
  codePage,
  compressedRtf,
  enveloped,
  messageProperties,
  property,
  rtfBody,
  signed,
  tnef,
  tnefFile,
} from "../containers.js";
import * as large from "../large-messages.js";
import { filePart, message, multipart, textPart } from "../messages.js";

const read = (...lines) => parseMail(message(...lines));
const names = (files) => files.map(({ filename }) => filename);
const pdf = filePart("%PDF", "Content-Type: application/pdf; name=a.pdf");
const winmail = (bytes) => filePart(bytes, "Content-Type: application/ms-tnef; name=winmail.dat");
const p7m = (bytes, name = "smime.p7m") => filePart(bytes, `Content-Type: application/pkcs7-mime; name=${name}`);
const html = (markup) => messageProperties(property(0x102, 0x1013, markup));

describe("winmail.dat", () => {
  test("gives its files after the message's own, and stays listed", async () => {
    const bytes = tnef(
      codePage(1251),
      html('<img src="cid:logo@a">'),
      tnefFile("QUARTE~1.PDF", "%PDF", property(0x1f, 0x3707, "..\\Quarterly résumé.pdf")),
      tnefFile("\xf1\xf7\xe5\xf2.txt", ""),
      tnefFile("logo", "PNG", property(0x1e, 0x370e, "image/png\0"), property(0x1e, 0x3712, "logo@a\0")),
    );
    const { attachments, problems } = await read(multipart("mixed", "b", winmail(bytes), pdf));
    expect(problems).toEqual([]);
    expect(attachments).toMatchObject([
      { filename: "winmail.dat", unpacked: true },
      { filename: "a.pdf" },
      { filename: "Quarterly résumé.pdf", contentType: "application/pdf", inline: false },
      { filename: "счет.txt", contentType: "text/plain", content: new Uint8Array() },
      { contentType: "image/png", contentId: "logo@a", inline: true },
    ]);
    expect(Buffer.from(attachments[2].content).toString()).toBe("%PDF");
  });

  test("is known under any name and type", async () => {
    const mail = await read(filePart(tnef(tnefFile("a.txt", "A")), "Content-Type: application/octet-stream"));
    expect(names(mail.attachments)).toEqual(["attachment-1", "a.txt"]);
  });

  test.each([
    ["as an attribute", [codePage(1250), attribute(1, 0x2800c, "Prosz\xea\0")], "Proszę"],
    ["in Unicode", [messageProperties(property(0x1f, 0x1000, "Proszę"))], "Proszę"],
    ["as HTML", [html("<p>One<p>Two")], "One\n\nTwo"],
    ["as RTF", [rtfBody("{\\rtf1{\\fonttbl{\\f0 Arial;}}\\b Caf\\'e9\\b0\\par \\{x\\}\\tab\\'80}")], "Café\n{x}\t€"],
    ["as RTF in Unicode", [rtfBody("{\\rtf1\\u1044?{\\uc2\\u-10179??\\u-8704\\'3f\\'3f}{\\*\\x no}!}")], "Д😀!"],
    ["as RTF in a font's charset", [rtfBody("{\\rtf1{\\fonttbl{\\f1\\fcharset128 M;}}\\f1\\'83e\\'83\\'58}")], "テス"],
    ["as RTF with binary data", [rtfBody("{\\rtf1 a{\\pict\\bin3 }}}}b}")], "ab"],
  ])("has a body %s", async (_, attributes, text) => {
    expect((await read(multipart("mixed", "b", textPart(""), winmail(tnef(...attributes))))).text).toBe(text);
  });

  test("has HTML that was wrapped in RTF", async () => {
    const rtf =
      "{\\rtf1\\fromhtml1{\\*\\htmltag64 <p>}\\htmlrtf {\\b no\\htmlrtf0 Hi\\htmlrtf }\\htmlrtf0{\\*\\htmltag72 </p>}}";
    expect(await read(winmail(tnef(rtfBody(rtf))))).toMatchObject({ html: "<p>Hi</p>", text: "Hi" });
  });

  test("RTF may refer to the preloaded window, and to what it is writing", () => {
    const runs = [[0, 6], ...Buffer.from(" ab"), [214, 6], 0x7d, [223, 2], 0x21];
    expect(Buffer.from(decompressRtf(compressedRtf(runs), 100)).toString()).toBe("{\\rtf1 abababab}");
  });

  test("a body that the message has already is not repeated, and any other is added", async () => {
    const beside = (text, body) => read(multipart("mixed", "b", textPart(text), winmail(tnef(body))));
    const words = "The order is attached.";
    expect(await beside(words, rtfBody(`{\\rtf1 ${words}}`))).toMatchObject({ text: words, html: undefined });
    expect(await beside(words, html(`<p>${words}`))).toMatchObject({ text: words, html: `<p>${words}` });
    expect((await beside("Scanned.", rtfBody(`{\\rtf1 ${words}}`))).text).toBe(`Scanned.\n${words}`);
  });

  test("that breaks off gives the files above the break", async () => {
    const mail = await read(winmail(tnef(tnefFile("a.txt", "A"), tnefFile("b.txt", "B".repeat(99))).subarray(0, -50)));
    expect([names(mail.attachments), mail.attachments[0].unpacked]).toEqual([["winmail.dat", "a.txt"], undefined]);
    expect(mail.problems).toEqual([expect.stringContaining("damaged")]);
  });
});

describe("signed S/MIME", () => {
  const inner = message(multipart("mixed", "inner", textPart("Signed words"), pdf));

  test.each([undefined, 7])("gives its text and files, with chunks of %s", async (chunkBytes) => {
    expect(await read(p7m(signed(inner, chunkBytes)))).toMatchObject({
      text: "Signed words",
      attachments: [{ filename: "smime.p7m", unpacked: true }, { filename: "a.pdf" }],
      problems: [],
    });
  });

  test("stands above a list's footer", async () => {
    const mail = await read(multipart("mixed", "b", p7m(signed(inner)), textPart("A footer")));
    expect(mail.text).toBe("Signed words\nA footer");
  });

  test("may hold a winmail.dat, or be signed twice", async () => {
    const twice = signed(message(p7m(signed(message(winmail(tnef(tnefFile("a.txt", "A"))))))));
    expect(names((await read(p7m(twice))).attachments)).toEqual(["smime.p7m", "smime.p7m", "winmail.dat", "a.txt"]);
  });

  test("a signed document is left as it is", async () => {
    const mail = await read(multipart("mixed", "b", textPart("Hi"), p7m(signed("<invoice/>"), "invoice.xml.p7m")));
    expect([mail.text, mail.attachments.map(({ unpacked }) => unpacked), mail.problems]).toEqual([
      "Hi",
      [undefined],
      [],
    ]);
  });

  test("that breaks off gives what there is", async () => {
    const mail = await read(p7m(signed(message(textPart("Signed words, and more"))).subarray(0, -16)));
    expect(mail).toMatchObject({ text: "Signed words\n", problems: [expect.stringContaining("damaged")] });
  });
});

test.each([
  ["S/MIME", p7m(enveloped)],
  ["S/MIME", p7m(signed(message(p7m(enveloped))))],
  ["PGP", multipart("encrypted", "b", ["Content-Type: application/pgp-encrypted", "", "Version: 1"], pdf)],
  ["PGP", textPart("-----BEGIN PGP MESSAGE-----\r\n\r\nabcd\r\n-----END PGP MESSAGE-----")],
])("encryption with %s is named", async (scheme, lines) => {
  expect((await read(lines)).problems).toEqual([expect.stringContaining(`encrypted with ${scheme}`)]);
});

describe("limits", () => {
  test("containers within containers end at 16", async () => {
    const nest = (depth) => tnef(tnefFile("inner.dat", depth ? nest(depth - 1) : "Deep"));
    const mail = await read(winmail(nest(100)));
    expect([mail.attachments.length, mail.problems]).toEqual([17, [expect.stringContaining("left closed")]]);
  });

  test("what they unpack to ends at 40 MiB", async () => {
    const nest = (depth) => tnef(tnefFile("inner.dat", depth ? nest(depth - 1) : Buffer.alloc(9 * MiB)));
    const mail = await parseMail(large.message(large.part("application/ms-tnef", "binary", nest(5))));
    expect([mail.attachments.length, mail.problems]).toEqual([5, [expect.stringContaining("left closed")]]);
  });

  test("their files count as parts", async () => {
    const mail = await read(winmail(tnef(Array(3000).fill(tnefFile("a", "A")).flat())));
    expect([mail.attachments.length, mail.problems]).toEqual([2001, [expect.stringContaining("past a limit")]]);
  });

  test("RTF ends at 2 MiB", async () => {
    const { text, problems } = await readContents(large.message(CONTAINERS["winmail.dat, RTF that expands"](MiB)));
    expect([text.length < 2 * MiB, [...problems]]).toEqual([true, [expect.stringContaining("past a limit")]]);
  });

  test("a format takes a container that is too heavy to open, and leaves it closed", async () => {
    const raw = large.message(CONTAINERS["winmail.dat, one file"](20 * MiB));
    const { peak, peakIfUnpacked } = weigh(raw);
    expect([peak <= HEAVIEST, peakIfUnpacked <= HEAVIEST]).toEqual([true, false]);
    const { attachments, problems, isWhole } = await readContents(raw, () => {
      throw new PosternError("too_large", "No room.");
    });
    expect([attachments.length, [...problems], isWhole]).toEqual([1, [expect.stringContaining("left closed")], true]);
  });
});

describe("allFiles", () => {
  const attached = (type, ...lines) => filePart(message("Subject: Inner", ...lines), `Content-Type: ${type}`);

  test("gives each attached message, and then its files", async () => {
    const deepest = attached("application/octet-stream; name=b.EML", winmail(tnef(tnefFile("c.txt", "C"))));
    const middle = attached("message/rfc822; name=a.eml", multipart("mixed", "m", deepest));
    const files = await allFiles(await read(multipart("mixed", "b", middle, pdf)));
    expect(names(files)).toEqual(["a.eml", "b.EML", "winmail.dat", "c.txt", "a.pdf"]);
  });

  test("opens messages eight deep, and 40 MiB of them", async () => {
    const nested = (body) => read(Array(20).fill("Content-Type: message/rfc822\r\n"), body);
    expect(await allFiles(await nested("Deep"))).toHaveLength(9);
    expect(await allFiles(await nested("a".repeat(15 * MiB)))).toHaveLength(3);
  });
});

describe("damage never makes a decoder throw, or give more than it should", () => {
  const options = { seed: 20_261_225, numRuns: 400 };
  const splinter = fc.oneof(
    fc.constantFrom([], [0], [0x80], [0x84], [0x24, 0x80], [0, 0, 0, 0], [255, 255, 255, 255], [255, 255, 255, 127]),
    fc.array(fc.nat(255), { maxLength: 4 }),
  );
  const damaged = (sound) =>
    fc.array(fc.tuple(fc.nat(sound.length), splinter, fc.boolean()), { minLength: 1, maxLength: 4 }).map((changes) => {
      const bytes = [...sound];
      for (const [at, added, overwrites] of changes) bytes.splice(at, overwrites ? added.length || 9 : 0, ...added);
      return Buffer.from(bytes);
    });
  const rtf = "{\\rtf1\\ansicpg932\\fromhtml1{\\*\\htmltag1 <p>}\\uc1\\u233?\\'83e\\bin1 x\\htmlrtf a\\htmlrtf0\\par}";

  test.each([
    ["winmail.dat", tnef(codePage(932), rtfBody(rtf), tnefFile("a", "A", property(0x1f, 0x3707, "long.txt")))],
    ["S/MIME with lengths", signed(message(pdf))],
    ["S/MIME in chunks", signed(message(textPart("Signed words")), 9)],
  ])("%s", (_, sound) =>
    fc.assert(
      fc.asyncProperty(damaged(sound), async (bytes) => {
        const { attachments, text } = await read(p7m(bytes));
        expect(bytes.equals(attachments[0].content)).toBe(true);
        expect(text.length).toBeLessThan(8 * bytes.length);
        for (const { filename, content } of attachments) {
          expect([/^[^./\\\0][^/\\\0]*$/.test(filename), content.length <= bytes.length]).toEqual([true, true]);
        }
      }),
      options,
    ),
  );

  test("compressed RTF", () =>
    fc.assert(
      fc.property(damaged(compressedRtf([[0, 17], 0x61, ...Array(30).fill([207, 17])])), (bytes) => {
        expect(decompressRtf(bytes, 200)?.length ?? 0).toBeLessThanOrEqual(200);
      }),
      options,
    ));

  test("RTF", () => {
    const token = fc.constantFrom(
      ..."{}\\'-9a \xe9",
      "\\u",
      "\\uc",
      "\\bin",
      "\\f",
      "\\fcharset",
      "\\par",
      "\\*",
      "9999999999",
    );
    fc.assert(
      fc.property(fc.string({ unit: token, maxLength: 60, size: "max" }), (source) => {
        expect(readRtf(Buffer.from(source, "latin1")).text.length).toBeLessThanOrEqual(source.length);
      }),
      options,
    );
  });
});
