import { describe, expect, test } from "vitest";
import { parseMail } from "../../core/parse-mail.js";
import { filePart, message, multipart, textPart, utf8 } from "./mail/messages.js";

const read = (...lines) => parseMail(message(...lines));
const withHeaders = (...lines) => read(...lines, "", "Hello");
const addresses = (list) => list.map(({ address }) => address);
const contents = ({ attachments }) => attachments.map(({ content }) => Buffer.from(content).toString("latin1"));
const pdf = filePart("%PDF", "Content-Type: application/pdf; name=a.pdf");

test.each([undefined, 5, new Blob(["Subject: a"]), new Response("a").body])("%o is not taken for a message", (input) =>
  expect(parseMail(input)).rejects.toMatchObject({ code: "validation", hint: expect.stringContaining("arrayBuffer") }),
);

describe("headers", () => {
  test("a sound message gives every field", async () => {
    const raw = message(
      "From: Ada <ada+notes@Example.org>",
      "To: help@example.com",
      "Reply-To: desk@example.org",
      "Subject: Hello",
      "Date: Thu, 24 Dec 2026 10:00:00 +0100 (CET)",
      "Message-ID: <3@example.org>",
      "In-Reply-To: <2@example.com> (Help's message of Monday)",
      "References: <1@example.org>\r\n <2@example.com>",
      "",
      "Hello",
      "",
    );
    const envelope = { from: "ada@example.org", to: "hidden+7@example.com" };
    expect(await parseMail(raw, { envelope })).toMatchObject({
      id: expect.stringMatching(/^[\da-f]{32}$/),
      envelope,
      recipient: { local: "hidden", tag: "7" },
      from: { name: "Ada", address: "ada+notes@Example.org", local: "ada", tag: "notes", domain: "example.org" },
      to: [{ address: "help@example.com" }],
      cc: [],
      replyTo: [{ address: "desk@example.org" }],
      subject: "Hello",
      date: new Date("2026-12-24T09:00:00Z"),
      messageId: "3@example.org",
      inReplyTo: "2@example.com",
      references: ["1@example.org", "2@example.com"],
      text: "Hello\n",
      html: undefined,
      replyText: "Hello",
      kind: "human",
      auth: { dmarc: "unknown" },
      problems: [],
    });
  });

  test("address lists may have groups, blanks, bare names and encoded commas", async () => {
    const { to, cc } = await withHeaders(
      "To: , =?utf-8?q?Lovelace=2C_Ada?= <a@example.org>,, Team: b@example.org, <>;, Nobody",
      "Cc: undisclosed-recipients:;",
    );
    expect(to).toMatchObject([{ name: "Lovelace, Ada", address: "a@example.org" }, { address: "b@example.org" }]);
    expect(cc).toEqual([]);
  });

  test.each([
    ["=?utf-8?Q?Lovelace,_Ad=C3=A1_(Sales:_EU)?= <ada@example.org>", "Lovelace, Adá (Sales: EU)"],
    ["=?utf-8?B?QWTD?= =?utf-8?B?oeI=?= =?utf-8?B?gqw=?= <ada@example.org>", "Adá€"],
    ['"Ada <ada@example.org>', "Ada"],
    ['"Ada <3" <ada@example.org>', "Ada <3"],
  ])("the author %s", async (written, name) => {
    expect((await withHeaders(`From: ${written}`)).from).toMatchObject({ name, address: "ada@example.org" });
  });

  test("a character may be split between two encoded words", async () => {
    expect((await withHeaders("Subject: 5 =?utf-8?B?4oI=?=", " =?utf-8?B?rA==?= each")).subject).toBe("5 € each");
  });

  test.each([
    ["1@example.org, 2@example.org", ["1@example.org", "2@example.org"]],
    ["20261224.1", ["20261224.1"]],
    ["Your message of Monday", []],
  ])("the ids %j have no brackets", async (written, ids) => {
    const { inReplyTo, references } = await withHeaders(`In-Reply-To: ${written}`, `References: ${written}`);
    expect([inReplyTo, references]).toEqual([ids[0], ids]);
  });

  test("headers can be looked up in any case, and turned into JSON", async () => {
    const { headers } = await withHeaders("X-Tag: =?utf-8?q?=C3=A9?=", "x-tag: two");
    expect([headers.get("X-TAG"), headers.getAll("x-tag"), headers.has("to")]).toEqual(["é", ["é", "two"], false]);
    expect(JSON.stringify(headers)).toBe('[["X-Tag","é"],["x-tag","two"]]');
  });

  test("raw 8-bit headers are read in the charset of the text", async () => {
    const mail = await withHeaders("Subject: \xf0\xd2\xc9\xd7\xc5\xd4", "Content-Type: text/plain; charset=koi8-r");
    expect(mail.subject).toBe("Привет");
  });

  test.each([
    ["24 Dec 26 10:00 EST", "2026-12-24T15:00:00.000Z"],
    ["Thu, 24 Dec 2026 10:00:00", "2026-12-24T10:00:00.000Z"],
    ["2026-12-24T10:00:00", "2026-12-24T10:00:00.000Z"],
    ["2026-12-24T10:00:00+01:00", "2026-12-24T09:00:00.000Z"],
    ["Thu, 24 Dec 2026 10:00:00 CET", "2026-12-24T10:00:00.000Z"],
    ["Thu, 24 Dec 2026 10:00:00 +0100 CET", "2026-12-24T09:00:00.000Z"],
    ["Thu, 24 Dec 2026 10:00:00 +100", "2026-12-24T09:00:00.000Z"],
    ["Thu, 24 Dec 2026 10:00:00 -05", "2026-12-24T15:00:00.000Z"],
    ["24 Dec 99999 10:00:00 +0000", undefined],
    ["24 Dec 126 10:00:00 +0000", undefined],
    ["01/02/2026 10:00", undefined],
    ["day 1", undefined],
    ["Thu, 24 Dec 2026 99:00:00 +0000", undefined],
  ])("the date %s", async (written, date) => {
    const mail = await withHeaders(`Date: ${written}`);
    expect([mail.date?.toISOString(), mail.problems]).toEqual([date, date ? [] : ["The date could not be read."]]);
  });

  test("forwarded mail names its original recipients, each once", async () => {
    const { claimedRecipients } = await withHeaders(
      "Received: from a by b\r\n\tfor <hop@example.com>; Thu, 24 Dec 2026 10:00:00 +0000",
      "X-Forwarded-To: forwarded@example.com",
      "Delivered-To: HELP@example.org",
      "Delivered-To: delivered@example.org",
      "Envelope-To: envelope@example.org",
      "Cc: copy@example.org",
      "To: help@example.org",
    );
    const names = ["help", "delivered", "forwarded", "envelope", "hop", "copy"];
    expect(claimedRecipients.map(({ local }) => local)).toEqual(names);
  });
});

describe("text", () => {
  test.each([
    ["text/plain; charset=iso-8859-1", "\x93caf\xe9\x94 \x80", "“café” €"],
    ["text/plain; charset=us-ascii", utf8("café"), "café"],
    ["text/plain; charset=no-such-charset", "caf\xe9", "café"],
    ["text/plain charset=koi8-r", "\xc4\xc1", "да"],
    ["text/plain; charset = koi8-r", "\xc4\xc1", "да"],
    ["text", "plain", "plain"],
    ["", "plain", "plain"],
    ["text/plain; format=flowed", "one \r\ntwo", "one two"],
    ["text/plain", "a\0b", "ab"],
    ["text/html", "<p>One</p><p>Two &amp; three</p>", "One\n\nTwo & three"],
  ])("as %j", async (type, body, text) => {
    expect((await read(`Content-Type: ${type}`, "", body)).text.trim()).toBe(text);
  });

  test("a long text is cleaned throughout", async () => {
    expect((await read("", utf8("a\0😀".repeat(5000)))).text.trim()).toBe("a😀".repeat(5000));
  });

  test("a blank text part gives way to the HTML", async () => {
    const mail = await read(multipart("alternative", "b", textPart(" "), textPart("<b>Hi</b>", "text/html")));
    expect(mail).toMatchObject({ text: "Hi", html: "<b>Hi</b>", replyText: "Hi" });
  });

  test("a text part that only follows the HTML does not stand in for it", async () => {
    const html = textPart("<div>Yes</div><blockquote>Fixed?</blockquote>", "text/html");
    const mail = await read("Subject: Re: Order", multipart("mixed", "b", html, pdf, textPart("--  \r\nA footer")));
    expect(mail).toMatchObject({ text: "Yes\n> Fixed?\n--\nA footer", replyText: "Yes" });
    expect((await read(multipart("alternative", "b", html, textPart("Plain")))).text).toBe("Plain");
  });

  const booking = "The guest will not arrive on 14 March. The deposit goes back to the card within five days. ".repeat(
    3,
  );
  const textBeside = async (text, html) =>
    (await read(multipart("alternative", "b", textPart(text), textPart(html, "text/html")))).text;

  test.each([
    "This message is in HTML. Please use a mail program that can show it.",
    "Ihr Programm kann keine HTML-Nachrichten anzeigen.",
    "このメールはHTML形式です。",
    "Lisez ce message en ligne : https://example.org/view/1",
    "https://example.org/view/1",
    ".",
  ])("the placeholder %j gives way to the HTML", async (text) => {
    expect(await textBeside(text, `<style>p { color: red }</style><p>${booking}`)).toBe(`${booking.trim()}\n\n${text}`);
  });

  test.each([
    ["Your HTML export is broken.", `<p>Your <b>HTML</b> export is broken.<blockquote>${booking}`],
    ["Très déçu, à côté.", `<p>Tr&egrave;s d&eacute;&ccedil;u, &agrave; c&ocirc;t&eacute;.<p>${booking}`],
    ["Да, спасибо", `<p>&#1044;&#x430;, спасибо<p>${booking}`],
    ["👍", `<p>&#128077;<p>${booking}`],
    ["The HTML has only a picture.", '<img src="cid:a">'],
  ])("%j is no placeholder", async (text, html) => {
    expect(await textBeside(text, html)).toBe(text);
  });

  test("where a short text and the HTML have nothing in common, both are kept", async () => {
    expect(await textBeside("Cancel my order.", `<p>${booking}`)).toMatch(/^Cancel my order\.\s+The guest will not/);
    expect(await textBeside("Ihr Programm kann diese Nachricht nicht anzeigen.", "<p>Der Gast kommt nicht.")).toContain(
      "Gast",
    );
  });

  test("an empty file is noted", async () => {
    expect(await parseMail("")).toMatchObject({ text: "", problems: ["The message is empty."] });
  });

  test.each(["Subject: No body", "Subject: No body\r\n\r\n"])("%j has none", async (raw) => {
    expect(await parseMail(raw)).toMatchObject({ text: "", replyText: "", from: { address: "" }, problems: [] });
  });
});

describe("attachments", () => {
  test.each([
    ['filename="../../etc/passwd"', "passwd"],
    ["filename=C:\\Users\\ada\\report.pdf", "report.pdf"],
    ["filename*=utf-8''%2E%2E%2Fr%C3%A9sum%C3%A9%00.pdf", "résumé.pdf"],
    ['filename="=?utf-8?q?a=E2=80=AEfdp.exe?="', "a fdp.exe"],
    ['filename=".htaccess"', "htaccess"],
    ['filename="a:b?.pdf. "', "a_b_.pdf"],
    ['filename="NUL.pdf"', "_NUL.pdf"],
    ['filename=".."', "attachment-1.pdf"],
    ["size=4", "attachment-1.pdf"],
    [utf8(`filename="${"é".repeat(300)}.pdf"`), `${"é".repeat(98)}.pdf`],
  ])("%s gives a safe name", async (parameter, filename) => {
    const mail = await read(
      filePart("%PDF", "Content-Type: application/pdf", `Content-Disposition: attachment; ${parameter}`),
    );
    expect(mail.attachments).toMatchObject([{ filename }]);
  });

  test("an image that the HTML refers to is inline", async () => {
    const image = filePart("PNG", "Content-Type: IMAGE/PNG", "Content-ID: <logo@example.org>");
    const mail = await read(
      multipart("mixed", "a", multipart("related", "b", textPart("<p>Hi", "text/html"), image), pdf),
    );
    expect(mail.attachments).toMatchObject([
      { contentType: "image/png", contentId: "logo@example.org", inline: true },
      { contentType: "application/pdf", contentId: undefined, inline: false },
    ]);
  });

  test.each([
    [["Content-Type: text/plain", 'Content-Disposition: inline; filename="server.log"'], "server.log"],
    [["Content-Disposition: inline;", " filename*=utf-8''caf%C3%A9.txt"], "café.txt"],
    [["Content-Type: text/html; name=page.html"], "page.html"],
  ])("text that has a name and follows the body is a file: %j", async (headers, filename) => {
    const mail = await read(multipart("mixed", "b", textPart("See this"), [...headers, "", "caf\xe9"]));
    expect(mail).toMatchObject({ text: "See this", html: undefined, attachments: [{ filename }] });
    expect(contents(mail)).toEqual(["caf\xe9"]);
  });

  test.each([
    ["application/pdf; name=march.pdf", false],
    ["application/octet-stream; name=notes.docx", false],
    ["video/quicktime; name=clip.mov", false],
    ["image/jpeg; name=photo.jpeg", true],
    ["application/octet-stream; name=logo.PNG", true],
    ["application/octet-stream", true],
  ])("%s, marked as inline, is so only as a picture", async (type, inline) => {
    const file = filePart("x", `Content-Type: ${type}`, "Content-Disposition: inline", "Content-ID: <a@example.org>");
    expect((await read(multipart("related", "b", textPart("Hi"), file))).attachments).toMatchObject([{ inline }]);
  });

  test("a body that has a name is still the body", async () => {
    const [text, html] = [textPart("Hi", "text/plain; name=a.txt"), textPart("<p>Hi", "text/html; name=a.html")];
    expect(await read(multipart("mixed", "b", pdf, text))).toMatchObject({ text: "Hi", attachments: [{}] });
    expect(await read(multipart("alternative", "b", text, html))).toMatchObject({ html: "<p>Hi", attachments: [] });
  });

  test("an attached message and a calendar keep their bytes", async () => {
    const attached = ["Subject: Inner", ...multipart("mixed", "inner", textPart("Inner text"), pdf)];
    const calendar = "BEGIN:VCALENDAR\r\nEND:VCALENDAR\r\n";
    const parts = [
      ["Content-Type: message/rfc822", "", ...attached],
      filePart(calendar, "Content-Type: text/calendar"),
    ];
    const mail = await read(multipart("mixed", "outer", textPart("See this"), ...parts));
    expect([mail.text, contents(mail)]).toEqual(["See this", [attached.join("\r\n"), calendar]]);
    expect(mail.attachments.map(({ filename }) => filename)).toEqual(["attachment-1.eml", "attachment-2.ics"]);
  });

  test.each(["boundary*0=a; boundary*1=b", "boundary*=us-ascii''a%62", "boundary=ab (comment)"])(
    "are found with %s",
    async (parameter) => {
      const mail = await read(`Content-Type: multipart/mixed; ${parameter}`, multipart("mixed", "ab", pdf).slice(1));
      expect([contents(mail), mail.problems]).toEqual([["%PDF"], []]);
    },
  );
});

describe("a broken part costs that part only", () => {
  const nest = (depth) => (depth ? multipart("mixed", `level${depth}`, nest(depth - 1)) : textPart("Deep"));

  test.each([
    ["nested more than 32 deep", nest(300)],
    ["more than 64 KiB of headers", [`X-Long: ${"a".repeat(3_000_000)}`, "", "Lost"]],
    ["unknown transfer encoding", ["Content-Transfer-Encoding: x-other", "", "Text"]],
    ["has no parts", ["Content-Type: multipart/mixed; boundary=absent", "", "Text"]],
    ["closing boundary is missing", multipart("mixed", "open", textPart("Text")).slice(0, -1)],
    ["could not be decoded", ["Content-Type: text/plain; charset=utf-8", "", "caf\xc3\xa9 \xe2\x82 each"]],
  ])("%s", async (problem, part) => {
    const mail = await read("Subject: Kept", multipart("mixed", "b", textPart("Before"), part, pdf));
    expect(mail.problems).toEqual([expect.stringContaining(problem)]);
    expect([mail.subject, mail.text.slice(0, 6), contents(mail)]).toEqual(["Kept", "Before", ["%PDF"]]);
  });

  test("what is just within the limits is read", async () => {
    expect(await read(nest(32))).toMatchObject({ text: "Deep", problems: [] });
    expect((await read(multipart("mixed", "b", ...Array(2000).fill(pdf)))).problems).toEqual([]);
  });

  test("parts past the limit are left out", async () => {
    const mail = await read(multipart("mixed", "b", ...Array(11_000).fill(pdf)));
    expect([mail.attachments.length, mail.problems]).toEqual([2000, [expect.stringContaining("2000 parts")]]);
  });

  test.each([
    ["too many", Array(40_000).fill("X-A: b")],
    ["too large", [`X-A: ${"b".repeat(3_000_000)}`]],
  ])("headers that are %s leave the first ones and the text", async (_, lines) => {
    const mail = await withHeaders("Subject: Kept", lines);
    expect(mail).toMatchObject({ subject: "Kept", text: "Hello\n", problems: [expect.stringContaining("too long")] });
  });

  test("a header of very many lines costs nothing", async () => {
    const mail = await withHeaders("Subject: Kept", `Content-Description: a${"\r\n b".repeat(40_000)}`);
    expect(mail).toMatchObject({ subject: "Kept", text: "Hello\n", problems: [] });
  });

  test("text that follows the headers without a blank line is kept", async () => {
    const mail = await read("Subject: Kept", "Hello there");
    expect(mail).toMatchObject({ text: "Hello there\n", problems: [expect.stringContaining("is not one")] });
  });

  const [author, subject, base64] = ["From: ada@example.org", "Subject: Kept", "Content-Transfer-Encoding: base64"];

  test.each([
    ["on top", ["not a header", author, subject, base64]],
    ["above the author", ["X-Token: AAAA", "QQQQ", author, subject, base64]],
    ["with a bad name", [author, "Bad Name: x", subject, "Caf\xe9: x", base64]],
    ["with a fold of its own", [author, "broken", " and folded", subject, base64]],
    ["at the end", [author, subject, base64, "not a header"]],
  ])("a bad line %s costs that line only", async (_, lines) => {
    expect(await read(lines, "", btoa("Hello"))).toMatchObject({
      from: { local: "ada" },
      subject: "Kept",
      text: "Hello",
      problems: [expect.stringContaining("is not one, and was left out")],
    });
  });

  test.each([
    [[subject, "X-Spam Report: score 1", " tests none", "X-Spam Level: low", "\tof five"]],
    [[subject, "X-Virus Scanned: yes"]],
    [[subject, "Content-Transfer Encoding: 7bit", "Thread-Index: a"]],
    [["Message-ID: <1@example.org>", subject, "Scanned by filter: yes", " and clean"]],
    [["MIME-Version: 1.0", subject, "Priorit\xe9: haute"]],
    [["X-Spam Report: score 1", " tests none", subject]],
  ])("a faulty name in %j does not start the text", async (lines) => {
    const problems = [expect.stringContaining("is not one, and was left out")];
    expect(await read(lines, "", "Hello")).toMatchObject({ subject: "Kept", text: "Hello\n", problems });
  });

  test("a parameter that lost its indent still counts, in a part too", async () => {
    const file = filePart("%PDF", "Content-Type: application/pdf;", 'name="a.pdf"');
    const mail = await read("Content-Type: multipart/mixed;", "boundary=b", multipart("mixed", "b", file).slice(1));
    expect([mail.attachments[0].filename, contents(mail)]).toEqual(["a.pdf", ["%PDF"]]);
  });

  test.each([
    [["Hello there,", "", "It broke."]],
    [["Hello there", "Note: it broke.", "", "Ada"]],
    [["See below", "Subject: Another", "", "It broke."]],
    [["Disk usage: 90%", "", "Free some."]],
    [["Hello there", "To: whom it may concern"]],
  ])("the text %j is not taken for damaged headers", async (lines) => {
    expect((await read(subject, lines)).text).toBe(`${lines.join("\n")}\n`);
  });

  test("a boundary that never comes leaves the body as text", async () => {
    expect((await withHeaders("Content-Type: multipart/mixed; boundary=b")).replyText).toBe("Hello");
  });
});

describe("a message saved to a file", () => {
  const clean = message(
    "From: ada@example.org",
    utf8("Subject: Café"),
    multipart("mixed", "b", textPart("Thé"), pdf),
  ).toString();

  test.each([
    ["a byte order mark", `\ufeff${clean}`],
    ["LF", clean.replaceAll("\r\n", "\n")],
    ["CR", clean.replaceAll("\r\n", "\r")],
    ["CR and one final LF", `${clean.replaceAll("\r\n", "\r")}\n`],
    ["CR and final CRLFs", `${clean.replaceAll("\r\n", "\r")}\r\n\r\n`],
    ["CR, and LF further down", clean.replaceAll("\r\n", "\r").replace("Thé\r", "Thé\n")],
    ["doubled CR", clean.replaceAll("\r\n", "\r\r\n")],
    ["blank lines on top", `\r\n\r\n${clean}`],
    ["an mbox line", `From ada@example.org Thu Dec 24 10:00:00 2026\n${clean}`],
    ["UTF-16", Buffer.from(`\ufeff${clean}`, "utf16le")],
    ["big-endian UTF-16", Buffer.from(`\ufeff${clean}`, "utf16le").swap16()],
  ])("with %s reads like the clean one", async (_, file) => {
    const mail = await parseMail(file);
    expect(mail).toMatchObject({ subject: "Café", text: "Thé", problems: [] });
    expect([addresses([mail.from]), contents(mail)]).toEqual([["ada@example.org"], ["%PDF"]]);
    expect(Buffer.from(file).equals(mail.raw)).toBe(true);
  });
});
