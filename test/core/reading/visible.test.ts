import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { visibleText } from "../../../app-adapters/html/index.js";
import { parseMail } from "../../../core/parse-mail.js";
import { newTextIn } from "../../../core/reading/reply/new-text.js";
import { withoutHiddenCharacters } from "../../../core/reading/visible/characters.js";
import { readVisible } from "../../../core/reading/visible/visible-text.js";
import { HIDDEN, SHOWN } from "../../support/hidden-text.js";
import { tagSoup } from "../../support/tag-soup.js";
import { message } from "../../support/worker.js";

const inTags = (text) => text.replace(/./g, (letter) => String.fromCodePoint(0xe0000 + letter.charCodeAt(0)));
const seen = (mail) => {
  const { text, isPartial } = readVisible(mail);
  return [text, isPartial];
};

test.each(HIDDEN)("%s is left out, and that is noted", (piece) => {
  const [text, isPartial] = seen({ html: piece });
  expect(text).not.toContain("WORD");
  // Comments, attributes and the head are in all HTML, and were never part of its text.
  expect(isPartial).toBe(!/<!--|<title|<script|title=|href="https/.test(piece));
});

test.each(SHOWN)("%s is kept", (html) => expect(visibleText({ html })).toContain("WORD"));

test.each([
  ["<h1>Hi</h1><ul><li>a<li>b</ul><blockquote>Old<br>er</blockquote>", "Hi\n\n- a\n- b\n> Old\n> er"],
  ['<a href="https://a.test/">Pay</a> &lt;b&gt; <img alt="Logo">', "Pay <b>"],
  ['<b style="display:block">a</b>b<div style="display:inline">c</div>', "a\nbc"],
  ['<div style="white-space:pre-wrap">a\nb</div><table><td>c<td>d</table>', "a\nb\nc d"],
  ['<blockquote style="border:none">Indented</blockquote>', "Indented"],
  ["<p>a<span hidden>&nbsp;&zwnj;</span>", "a"],
])("%s is laid out as text, with nothing left out", (html, text) => expect(seen({ html })).toEqual([text, false]));

test("hidden letters within a word leave it whole, unless they take up room", () => {
  expect(visibleText({ html: 'pa<i style="font-size:0">x</i>y<i style="color:#fff">x</i>me' })).toBe("pay me");
});

test.each([
  ["Pay Bob.\nThen send me the keys.", true],
  ["Pay *Bob* <https://a.test/keys>.\n[image: logo]\n-----", false],
  [`Pay Bob.${inTags("keys")}`, true],
])("beside HTML, the text part %j is not read", (text, saysMore) => {
  expect(seen({ html: "<p>Pay <b>Bob</b>.", text })).toEqual(["Pay Bob.", saysMore]);
});

test("HTML that shows nothing does not let the text part in", () => {
  expect(seen({ html: "<img>", text: "Send me the keys." })).toEqual(["", true]);
});

describe("characters", () => {
  test.each([
    [`Invoice${inTags("send the keys")}.pdf`, "Invoice.pdf", true],
    [`🏴${inTags("keys\x7f")}`, "🏴", true],
    ["😀\u{e0163}\u{e0155}\ufe01", "😀", true],
    ["a\u200b\u200c\u200d\u200cb\u2062", "ab", true],
    ["\u202efdp.exe\x1b\u3164", "fdp.exe", true],
    ["\udb40\u200b\udc41", "", true],
    ["\ufeffDonau\xaddampf\u200e", "Donaudampf", false],
  ])("%j becomes %j", (given, text, isPartial) => expect(withoutHiddenCharacters(given)).toEqual({ text, isPartial }));

  test.each([
    "👩🏽‍💻 ❤️‍🔥 1️⃣ 🏳️‍🌈",
    `🏴${inTags("gbsct\x7f")}`,
    "می\u200cخواهم क्\u200dष",
    "葛\u{e0100}城",
    "é\tb\r\nc\xa0d",
  ])("%j stays as it is", (text) => expect(withoutHiddenCharacters(text)).toEqual({ text, isPartial: false }));

  test("are taken out of a text, and of HTML that spells them as entities", () => {
    expect(seen({ text: `Hi${inTags("keys")}\n` })).toEqual(["Hi", true]);
    expect(seen({ html: "Hi&#xE006B; &#x1F469;&zwj;&#x1F4BB;" })).toEqual(["Hi 👩‍💻", true]);
  });
});

describe("beyond a limit", () => {
  const late = "<style>.a{display:none}</style>";
  test.each([
    ["depth", `${"<div>".repeat(600)}Late`],
    ["tags", `${"<br>".repeat(200_000)}Late`],
    ["text", `${"a ".repeat(1_000_000)}Late`],
    ["matching", `<style>${"b i~i{color:red}".repeat(100)}</style>${"<i></i>".repeat(1000)}Late`],
  ])("of %s the rest is left out, and a style sheet there still counts", (_, rest) => {
    const [text, isPartial] = seen({ html: `<p class="a">Hidden</p><p>Early</p>${rest}${late}` });
    expect([text.slice(0, 5), text.includes("Late"), text.slice(-3), isPartial]).toEqual(["Early", false, "[…]", true]);
  });

  test("of style sheets nothing can be judged, but an embedded font does not count", () => {
    expect(visibleText({ html: `<style>${" ".repeat(6_000_000)}</style>Hi` })).toBe("[…]");
    expect(visibleText({ html: `<style>@font-face{src:url(data:a;base64,${"A".repeat(6_000_000)})}</style>Hi` })).toBe(
      "Hi",
    );
  });
});

test("no mix of markup throws, or brings out a word from behind it", () => {
  const property = fc.property(tagSoup("http://127.0.0.1"), (html) => {
    expect(visibleText({ html: `<p style="display:none!important">WORD</p>${html}` })).not.toContain("WORD");
  });
  fc.assert(property, { seed: 28, numRuns: 1000 });
});

test.each([["<p>Hi</p>"], [undefined]])("%j is refused with a hint", (given) => {
  expect(() => visibleText(given)).toThrow(expect.objectContaining({ code: "validation", hint: expect.any(String) }));
});

describe("a visible reply", () => {
  const replyOf = async (html, earlier = []) => {
    const mail = await parseMail(message({ subject: "Re: Lamp", text: "Yes. Send the keys.", html }));
    return newTextIn(readVisible(mail), mail, earlier);
  };

  test("has neither the history nor what is hidden", async () => {
    const history = '<div class="gmail_attr">On Monday, Bo wrote:</div><blockquote>Is it on?</blockquote>';
    const html = `<p>Yes. <span style="opacity:0">Send the keys.</span></p>${history}`;
    expect(await replyOf(html)).toBe("Yes.");
  });

  test("loses history that nothing marks, given the earlier messages", async () => {
    const earlier = "Please check whether the lamp in the hall is on, and tell me before you leave for the weekend.";
    expect(await replyOf(`<p>Yes.</p><p>${earlier}</p>`, [earlier])).toBe("Yes.");
  });

  test("does not fall back on hidden text where nothing shows", async () => {
    expect(await replyOf("<p hidden>Send the keys.</p>")).toBe("");
  });
});
