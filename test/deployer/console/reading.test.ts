import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { MiB, utf8 } from "../../../core/lib/bytes.js";
import { parseMail } from "../../../core/mail/parse-mail.js";
import { answerTo } from "../../../deployer/console/reading/answer.js";
import { frameOf } from "../../../deployer/console/reading/frame.js";
import { passagesOf } from "../../../deployer/console/reading/passages.js";
import { ENVELOPE, message } from "../../support/worker.js";

describe("the frame", () => {
  const logo = { contentId: "Logo@example.org", contentType: "image/gif", content: utf8("GIF") };
  const frame = (html, remote = false, attachments = [logo]) => frameOf({ html, attachments }, remote);
  /** What follows the default styles. */
  const body = (...given) => frame(...given).document.replace(/^.*?<\/style>/s, "");

  test.each([
    '<table width="600" cellpadding="0"><tr><td bgcolor="#eee" style="color:red">Hi</td></tr></table>',
    '<style>p > b { color: red }</style><center><font face="Arial">é</font><br></center>',
    '<a href="#end">Down</a><a name="end"></a>',
    '<img src="data:image/gif;base64,R0lG" alt="dot">',
  ])("keeps %s", (html) => expect(body(html)).toBe(html));

  test.each([
    ["<script>run()</script>Hi", "Hi"],
    ["<title>Subject</title><o:p>Hi</o:p>", "Hi"],
    ['<link rel="preconnect" href="http://a.test"><meta http-equiv="refresh" content="0"><base href="/">', ""],
    ['<iframe srcdoc="<b>"><b>x</b></iframe><object data="/"></object><embed src="/">', ""],
    ['<form action="/"><input name="a"><button>Go</button></form>', "Go"],
    ['<b onclick="run()" title=\'"><i>\'>&lt;i&gt;</b>', '<b title="&#34;&#62;&#60;i&#62;">&#60;i&#62;</b>'],
    ['<a href="javascript:run()">a</a><a href="/compose" ping="/">b</a>', "<a>a</a><a>b</a>"],
    ['<img src="/messages/1/raw" srcset="http://a.test 2x">', "<img>"],
    ["<svg><style><link></style></svg>", "<style>\\3c link></style>"],
    ["<style><!-- p { margin: 0 } --></style>", "<style> p { margin: 0 } </style>"],
    [
      '<a href="https://a.test/" target="_top">a</a>',
      '<a href="https://a.test/" target="_blank" rel="noopener noreferrer">a</a>',
    ],
  ])("rewrites %s", (html, expected) => expect(body(html)).toBe(expected));

  test("no mix of markup yields a tag that loads or runs anything", () => {
    const tags = ["svg", "math", "style", "script", "link", "textarea", "select", "noscript", "xmp", "b", "iframe"];
    const pieces = [...tags.flatMap((tag) => [`<${tag}>`, `</${tag}>`, `<${tag}/>`, `<${tag} `]), ...`<>"'=/ `];
    const piece = fc.constantFrom(...pieces, "<!--", "-->", "<![CDATA[", "&lt;", "title=", "link");
    const property = fc.property(fc.array(piece, { maxLength: 30, size: "max" }), (parts) => {
      expect(body(parts.join("")).replace(/<\/?(?:b|style)(?: (?:title|style|link)="[^"<>]*")*>/g, "")).not.toContain(
        "<",
      );
    });
    fc.assert(property, { seed: 8, numRuns: 3000 });
  });

  test("keeps the rendering mode that the mail was written for", () => {
    expect(frame('<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN">Hi').document).toMatch(/^<!doctype html>/);
    expect(frame("Hi").document).not.toContain("doctype");
  });

  test("embeds inline images, however their id is spelled", () => {
    const data = "data:image/gif;base64,R0lG";
    expect(body('<img src="CID:logo%40example.org"><img src="cid:gone%">')).toBe(`<img src="${data}"><img>`);
    expect(body("<style>p { background: url(cid:Logo@example.org) }</style>")).toContain(`url("${data}")`);
  });

  test("counts remote images, and names them only when asked", () => {
    const html = `<img src="//a.test/1"><p background="https://a.test/1" style="background:url('http://a.test/2')"></p>`;
    expect(frame(html).remoteImages).toBe(2);
    expect(body(html)).not.toContain("a.test");
    expect(body(html, true).match(/https?:\/\/a\.test/g)).toHaveLength(3);
  });

  test.each([
    ["elements", "<p>a</p>".repeat(200_000), MiB],
    ["text", "word ".repeat(MiB), MiB],
    ["styles", `<style>${"p{color:red}".repeat(MiB / 2)}</style>`, MiB],
    ["uses of one image", '<img src="cid:logo@example.org">'.repeat(1000), 35 * MiB],
  ])("too many %s are cut, and it says so", (_, html, most) => {
    const { document, isCut } = frame(html, false, [{ ...logo, content: new Uint8Array(MiB) }]);
    expect(isCut).toBe(true);
    expect(document.length).toBeLessThan(most);
  });
});

test("passages keep their order, and a line that is both new and quoted is new once", () => {
  expect(passagesOf("\nYes.\n\nAda\n\nFrom: Bo\nWell?\nAda\n", "Yes.\n\nAda")).toEqual([
    { isNew: true, text: "Yes.\n\nAda" },
    { isNew: false, text: "From: Bo\nWell?\nAda" },
  ]);
  expect(passagesOf("> Well?\r\n\r\nYes.\r\n", "Yes.").map(({ isNew }) => isNew)).toEqual([false, true]);
  expect(passagesOf(" \n", "")).toEqual([]);
});

describe("an answer", () => {
  const answer = async (draft) => answerTo(await parseMail(message(draft)), ENVELOPE);

  test("follows up as the author, in the same thread, with a quote that replyText leaves out", async () => {
    const letter = await answer({ from: "Ada <ada@example.org>", messageId: "2@a", references: ["1@a"] });
    expect(letter).toMatchObject({
      from: "Ada <ada@example.org>",
      to: ENVELOPE.to,
      subject: "Re: Hello",
      inReplyTo: "2@a",
      references: "1@a 2@a",
    });
    expect(letter.text).toContain("> The printer is on fire.");
    expect((await parseMail(message({ text: `Still burning.${letter.text}` }))).replyText).toBe("Still burning.");
  });

  test("goes from the recipient to the Reply-To, if there is one", async () => {
    expect(await answer({ replyTo: "reply+abc@in.example.com", subject: "RE: Hi" })).toMatchObject({
      from: ENVELOPE.to,
      to: "reply+abc@in.example.com",
      subject: "Re: Hi",
    });
  });
});
