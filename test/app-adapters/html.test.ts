import { build } from "esbuild";
import fc from "fast-check";
import { Miniflare } from "miniflare";
import { describe, expect, onTestFinished, test } from "vitest";
import { safeHtml } from "../../app-adapters/html/index.js";
import { MiB, utf8 } from "../../core/lib/bytes.js";
import { parseMail } from "../../core/parse-mail.js";
import { COMPATIBILITY_DATE } from "../../deployer/lib/package-files.js";
import { filePart, message as fromLines, multipart, textPart } from "../core/mail/messages.js";
import { COSTLY_STYLES, SWELLING, sizeOf } from "../support/costly-html.js";
import { tagSoup } from "../support/tag-soup.js";
import { message } from "../support/worker.js";

const id = "0123456789abcdef";
const NEW_TAB = 'target="_blank" rel="noopener noreferrer"';
const picture = (more) => ({
  filename: "a.gif",
  contentType: "image/gif",
  inline: true,
  content: utf8("GIF"),
  ...more,
});
const inlineUrl = (_, index) => `/files/${index}`;

/** The output with its scope shortened to `m`, and without the attributes that every paragraph of text has. */
const short = (mail, options) =>
  safeHtml({ ...mail, id }, options)
    .replaceAll(`m${id}`, "m")
    .replaceAll(' dir="auto" style="white-space:pre-wrap"', "");
const body = (mail, options) => /<div class="m">(.*)<\/div><\/div>$/s.exec(short(mail, options))[1];
const sheet = (css) => /#ccc}(.*)<\/style>/s.exec(short({ html: `<style>${css}</style>` }))[1];
const words = (html) =>
  html
    .replace(/<[^>]*>/g, " ")
    .replace(/\s+/g, " ")
    .trim();

describe("markup", () => {
  test.each([
    '<table width="600"><tbody><tr><td style="color:red;" bgcolor="#eee">Hi</td></tr></tbody></table>',
    '<center><font face="Arial">é &amp; è</font><br></center><ol start="3"><li>a<ul><li>b</li></ul></li></ol>',
    '<img src="data:image/gif;base64,R0lG" alt="dot">',
  ])("keeps %s", (html) => expect(body({ html })).toBe(html));

  test.each([
    ["<script>run()</script><title>Subject</title><o:p>Hi</o:p>", "Hi"],
    ['<link rel="preconnect" href="http://a.test"><meta http-equiv="refresh" content="0"><base href="/">', ""],
    ['<iframe srcdoc="<b>"><b>x</b></iframe><object data="/"></object><embed src="/">', ""],
    ['<form action="/"><input name="a"><button>Go</button></form>', "<div>Go</div>"],
    ['<b onclick="run()" data-x="1" title=\'"><i>\'>&lt;i></b>', '<b title="&quot;&gt;&lt;i&gt;">&lt;i&gt;</b>'],
    ['<a href="javascript:run()">a</a><a href="/compose" ping="/">b</a>', "<a>a</a><a>b</a>"],
    ['<img src="/logout" srcset="http://a.test 2x"><img src="data:text/html,a" name="cookie">', "<img><img>"],
    ['<a href="https://a.test/" target="_top">a</a>', `<a href="https://a.test/" ${NEW_TAB}>a</a>`],
    ['<a href="#End" class="a b">a</a><a name="end"></a>', '<a class="m-a m-b" href="#m-end">a</a><a id="m-end"></a>'],
    ['<body text="eeeeee">a</body>', '<div class="m_body" style="display:flow-root;color:#eeeeee;">a</div>'],
    ["</div></td>a<b>b", "a<b>b</b>"],
    ["<li>a<div><li>b</li></div></li>c", "<ul><li>a<div></div></li><li>b</li></ul>c"],
    ["<td>a</td>b", "<table><tbody><tr><td>a</td></tr></tbody></table>b"],
    ["<table>a<tr><td><b>b<td>c", "<div>a</div><table><tbody><tr><td><b>b</b></td><td>c</td></tr></tbody></table>"],
    ["<p><b><div>a</div></b></p><p>b<hr>", "<div><b><div>a</div></b></div><p>b</p><hr>"],
    ["<a>a<a>b", "<a>a</a><a>b</a>"],
  ])("rewrites %s", (html, expected) => expect(body({ html })).toBe(expected));

  test("any mix of markup gives balanced, listed tags, with no address or name of its own", () => {
    const property = fc.property(tagSoup("http://127.0.0.1"), (html) => {
      const [, css, rest] = /^<div [^<>]*><style>([^<]*)<\/style>(.*)<\/div>$/s.exec(short({ html }));
      expect(css).not.toMatch(/url\(|image-set\(|@import|position:|\\/);
      const open = [];
      const text = rest.replace(/<(\/?)(\w+)((?: [a-z]+="[^"<>]*")*)>/g, (_, closes, name, attributes) => {
        if (closes) expect(open.pop()).toBe(name);
        else if (!/^(?:br|col|hr|img)$/.test(name)) open.push(name);
        if (/^(?:script|style|svg|math|form|button|iframe|body|html)$/.test(name)) return "<";
        return / (?:on\w+|src|background|name|is)=| href="(?!http:)| (?:id|class)="(?!m)|url\(/.test(attributes)
          ? "<"
          : "";
      });
      expect([open, text.match(/[<>]/)]).toEqual([[], null]);
    });
    fc.assert(property, { seed: 14, numRuns: 1000 });
  });

  test("no word is lost, however the tags around it are nested", () => {
    const tags = "a b div p h1 ul li dd rt table tr td caption col x-y".split(" ");
    const piece = fc.constantFrom(...tags.flatMap((name) => [`<${name}>`, `<${name}>`, `</${name}>`]));
    const property = fc.property(fc.array(piece, { minLength: 1, maxLength: 400, size: "max" }), (pieces) => {
      const html = pieces.map((tag, at) => `${tag}w${at} `).join("");
      expect(new Set(words(body({ html })).split(" ")).size).toBe(pieces.length);
    });
    fc.assert(property, { seed: 14, numRuns: 200 });
  });
});

describe("style sheets", () => {
  test.each([
    ["<!-- p.Note, #a > b:hover { color: red /* ; } */ } -->", ".m p.m-note,.m #m-a > b:hover{color:red;}"],
    ['body { font: 1em/2 "A B", 宋体 !important }', '.m .m_body{font:1em/2 "A B", 宋体 !important;}'],
    ["@media (max-width: 600px) { td[class=a] { width: 100% } }", "@media (max-width: 600px){.m td.m-a{width:100%;}}"],
    ["p { position: fixed; color: var(--a); width: calc(1px; height: 0 }", ".m p{height:0;}"],
    ["p { background: #fff url(https://a.test/a;b) }", ".m p{background:#fff none;}"],
    ["~ p, + p, :root, :is(a, p, b), a::after { color: red }", ""],
    ["p { font-family: a, b, c, d, e, f, g, serif }", ".m p{font-family:a,b,c,d,e,serif;}"],
    ['p { text-shadow: 0 0 9px; text-decoration: underline wavy; list-style-type: "text" }', ""],
    [`p { width: calc(${"1px + ".repeat(200)}1px) }`, ""],
    ['@import "a"; @font-face { font-family: A } @keyframes a { to { color: red } }', ""],
    ["@media (prefers-color-scheme: dark) { p { color: white } }", ""],
    ['p { background: u\\72l(a); background: image-set("a" 1x); font-family: "<" }', ""],
  ])("%s", (css, expected) => expect(sheet(css)).toBe(expected));

  test("each message has a scope of its own, and always the same one", async () => {
    const [one, other] = await Promise.all([parseMail(message()), parseMail(message())]);
    expect(safeHtml(one)).toBe(safeHtml(one));
    expect(safeHtml(one)).not.toBe(safeHtml(other));
    expect(safeHtml({ id: '"><i>', html: "a" })).toMatch(/<div class="m[\da-f]{16}">/);
  });
});

describe("pictures", () => {
  const attachments = [
    picture({ contentId: "Logo@example.org" }),
    picture({ contentLocation: "https://a.test/b/c d.gif", inline: false }),
  ];

  test("are found by id or by location, however it is spelled", () => {
    const html = '<img src="CID:logo%40example.org"><img src="cid:gone%"><img src="https://a.test/b/c%20d.gif">';
    expect(
      body({ html: `${html}<img src="b/c d.gif"><img src="https://b.test/c d.gif">`, attachments }, { inlineUrl }),
    ).toBe('<img src="/files/0"><img><img src="/files/1"><img src="/files/1"><img>');
  });

  test("are embedded without inlineUrl, and what it gives is escaped", () => {
    const mail = { html: '<p style="background:url(cid:Logo@example.org)"></p>', attachments };
    expect(body(mail)).toContain("url(&quot;data:image/gif;base64,R0lG&quot;)");
    expect(body(mail, { inlineUrl: () => '/"</style>' })).toContain("url(&quot;/%22%3C/style&gt;&quot;)");
    expect(body(mail, { inlineUrl: () => undefined })).toBe('<p style="background:none;"></p>');
  });

  test("on other servers load only when asked", () => {
    const html = '<img src="//a.test/1" alt="Logo">';
    expect(body({ html })).toBe('<img alt="Logo">');
    expect(body({ html }, { remoteImages: true })).toContain('src="https://a.test/1" referrerpolicy="no-referrer"');
  });

  test("that the HTML does not name are shown below it", () => {
    expect(body({ html: "Hi", attachments }, { inlineUrl })).toBe('Hi<p><img src="/files/0" alt="a.gif"></p>');
  });

  test("are shown under a vague type too", () => {
    const attachments = [picture({ contentType: "application/octet-stream" })];
    expect(body({ text: "Hi", attachments }, { inlineUrl })).toContain('src="/files/0"');
  });

  test("of a parsed message are found by their place in the text, or by their location", async () => {
    const gif = (...headers) => filePart("GIF", "Content-Type: image/gif; name=a.gif", ...headers);
    const shown = async (...lines) => body(await parseMail(fromLines(multipart(...lines))), { inlineUrl });
    expect(await shown("mixed", "b", textPart("😀 One"), gif(), textPart("Two"))).toBe(
      '<p>😀 One</p><p><img src="/files/0" alt="a.gif"></p><p>Two</p>',
    );
    const html = textPart('<img src="https://a.test/a.gif">Hi', "text/html");
    expect(await shown("related", "b", html, gif("Content-Location: https://a.test/a.gif"))).toBe(
      '<img src="/files/0">Hi',
    );
  });

  test("in a text stand where they stood, or else after it", () => {
    const mail = {
      text: "\nOne\nTwo\n> Old",
      replyText: "One\nTwo",
      attachments: [picture(), picture({ textOffset: 5 })],
    };
    const [last, middle] = [0, 1].map((index) => `<p><img src="/files/${index}" alt="a.gif"></p>`);
    const start = `<p>One</p>${middle}<p>Two</p>`;
    expect(body(mail, { inlineUrl })).toBe(`${start}<blockquote type="cite"><p>Old</p></blockquote>${last}`);
    expect(body(mail, { inlineUrl, part: "reply" })).toBe(start + last);
  });
});

test.each([
  ["a <b>\r\n  c\r\n\r\n\r\nd\r\n", "<p>a &lt;b&gt;<br>  c</p><p>d</p>"],
  [
    "> > a\n> b\nc",
    '<blockquote type="cite"><blockquote type="cite"><p>a</p></blockquote><p>b</p></blockquote><p>c</p>',
  ],
  [
    "(See https://a.test/b_(c)?d).",
    `<p>(See <a href="https://a.test/b_(c)?d" ${NEW_TAB}>https://a.test/b_(c)?d</a>).</p>`,
  ],
  ["", ""],
])("the text %j becomes paragraphs", (text, expected) => expect(body({ text })).toBe(expected));

describe('part: "reply"', () => {
  const reply = (html, replyText) => body({ html, replyText, text: `${replyText}\n> Old` }, { part: "reply" });
  const quote = "<blockquote>Is it on?</blockquote>";

  test.each([
    ["a marked quote", `<b>Y</b>es.<div class="gmail_attr">Bo wrote:</div>${quote}`, "Yes.", "<b>Y</b>es."],
    ["an unmarked attribution", `<p>Yes.</p><div>Bo wrote:</div>${quote}`, "Yes.", "<p>Yes.</p>"],
    ["a quote above the answer", `${quote}<i>Yes.</i>`, "Yes.", "<i>Yes.</i>"],
    ["Outlook's mark", '<i>Yes.</i><div id="divRplyFwdMsg">From: Bo</div>Is it on?', "Yes.", "<i>Yes.</i>"],
    ["unmarked history", "<p><b>Yes</b>!</p><img><div><p>From: Bo</p></div>", "*Yes*!", "<p><b>Yes</b>!</p><img>"],
    ["what the text part adds", `<ol><li>A</li></ol>${quote}`, "1. A <https://a.test> [cid:b]", "<ol><li>A</li></ol>"],
    [
      "a quote below a script without spaces",
      `<i>はい、点きます</i>${quote}`,
      "はい、点き\nます",
      "<i>はい、点きます</i>",
    ],
    ["history that only the text shows", "<p>&gt; Yes or no?</p><p>Yes</p>", "Yes", "<p>Yes</p>"],
    ["a text part with other words", `Yes.${quote}`, "Yes, twice.", "<p>Yes, twice.</p>"],
  ])("leaves out %s", (_, html, replyText, expected) => expect(reply(html, replyText)).toBe(expected));

  test.each([
    ["answers between quotes", `Bo wrote:${quote}Yes.${quote}No.`, "> Is it on?\nYes.\n> Is it on?\nNo."],
    ["words typed into the quote", "Below.<blockquote>Is it on? Yes.</blockquote>", "Below.\nYes."],
    ["a forward", `See this.${quote}`, "See this.\nIs it on?"],
  ])("keeps %s", (_, html, replyText) => expect(reply(html, replyText)).toBe(html));

  test("no word of replyText is lost, wherever the markup puts it", () => {
    const around = ["<p>", "<blockquote>", '<div class="gmail_signature">', '<div id="divRplyFwdMsg">', "<br>", "<td>"];
    const line = fc.tuple(fc.constantFrom(...around, "</div>", "</blockquote>"), fc.boolean());
    const property = fc.property(fc.array(line, { minLength: 1, maxLength: 12 }), (lines) => {
      const typed = lines.flatMap(([, isNew], at) => (isNew ? `w${at}x` : []));
      const shown = reply(lines.map(([tag], at) => `${tag}w${at}x`).join(""), typed.join("\n"));
      expect(typed.filter((word) => !shown.includes(word))).toEqual([]);
    });
    fc.assert(property, { seed: 14, numRuns: 1000 });
  });
});

test.each([
  ["elements", { html: "<p>a</p>".repeat(30_000) }, MiB],
  ["words", { html: "word ".repeat(200_000) }, MiB],
  ["lines", { text: "a\n".repeat(30_000) }, MiB],
  ["rules", { html: `<style>${"p{color:red}".repeat(5000)}</style>` }, MiB],
  ["attributes", { html: `<b title="${"a".repeat(MiB)}">a</b>`.repeat(3) }, 2 * MiB],
  ["uses of one picture", { html: '<img src="cid:a">'.repeat(1000) }, 3 * MiB],
])("too many %s are cut, and it shows", (_, mail, most) => {
  const html = safeHtml({
    ...mail,
    attachments: [picture({ contentId: "a", inline: false, content: new Uint8Array(MiB) })],
  });
  expect(html.slice(-50)).toContain('<p class="postern-mail-cut">');
  expect(html.length).toBeLessThan(most);
});

test.each(Object.entries(SWELLING))("%s cannot make the output much larger than the message", (_, mail) => {
  expect(safeHtml(mail).length).toBeLessThan(5 * sizeOf(mail) + 260 * 1024);
});

test("a picture that is named too often takes no room from the text, or from another picture", () => {
  const attachments = ["a", "b"].map((contentId) => picture({ contentId, content: new Uint8Array(12_000) }));
  const html = safeHtml({ html: `${'<img src="cid:a">'.repeat(2100)}<img alt="b" src="cid:b">End`, attachments });
  expect(html).toMatch(/<img><img alt="b" src="data:[^"]+">End<\/div><p class="postern-mail-cut">/);
});

describe("what styles may cost a page", () => {
  test.each([
    ...["later siblings", "siblings of ancestors", "ancestors and parents", "a search in a long attribute"],
    ...["wide shadows", "nested underlines"],
  ])("%s are left out, and the text and the cheap rules stay", (name) => {
    const [css, markup] = COSTLY_STYLES[name];
    const html = short({ html: `<style>${css}#end{color:blue}</style>${markup}<p id="end">End` });
    expect(html).toContain("#ccc}.m #m-end{color:blue;}</style>");
    expect(html).toContain("End</p>");
  });

  test("a large newsletter keeps every rule", () => {
    const css = Array.from(
      { length: 200 },
      (_, at) => `.c${at} table td a,td.c${at}{font:14px/1.5 Arial,serif;color:#333}`,
    );
    const cell = (at) =>
      `<td class="c${at % 300}" style="padding:4px;font-family:Arial"><a href="https://a.test">Go</a>`;
    const rows = Array.from({ length: 400 }, (_, at) => `<tr>${cell(at)}<td><table><tr>${cell(at + 1)}</table>`);
    const general =
      '*{box-sizing:border-box}table td{border:0}a{text-decoration:underline}div[style*="margin: 16px"]{margin:0}';
    const html = `<style>${general}${css.join("")}</style>${"<table><tr><td>".repeat(4)}<table>${rows.join("")}`;
    expect(safeHtml({ html }).slice(-50)).not.toContain("postern-mail-cut");
  });

  test("borders become solid once a hundred have dots", () => {
    const html = body({ html: '<p style="border:1px dotted">a</p>'.repeat(150) });
    expect([html.match(/dotted/g).length, html.match(/solid/g).length]).toEqual([100, 50]);
    expect(short({ html: `<style>p{border:dashed}</style>${"<p>a".repeat(150)}` })).toContain(".m p{border:solid;}");
  });

  test("text under many inline elements loses some of them, and no word", () => {
    const html = body({ html: `${"<u>".repeat(150)}${"a<br>".repeat(5000)}` });
    expect([html.match(/a/g).length, html.slice(-21)]).toEqual([5000, "a<br></u></u></u></u>"]);
  });
});

test.each([[["<p>Hi</p>"]], [[undefined]], [[{ text: "" }, { part: "new" }]]])("%j is refused with a hint", (given) => {
  expect(() => safeHtml(...given)).toThrow(expect.objectContaining({ code: "validation", hint: expect.any(String) }));
});

test("the built package gives the same in workerd, without Node's APIs", async () => {
  const contents = `import { safeHtml } from "postern-mail/html";
    export default { fetch: async (request) => new Response(safeHtml(await request.json(), { part: "reply" })) };`;
  const options = { bundle: true, format: "esm", write: false, tsconfigRaw: {} };
  const { outputFiles } = await build({ stdin: { contents, resolveDir: "." }, ...options });
  const script = outputFiles[0].text;
  const miniflare = new Miniflare({ cf: false, compatibilityDate: COMPATIBILITY_DATE, modules: true, script });
  onTestFinished(() => miniflare.dispose());
  const html = "<style>p { color: red }</style><p>Ol&aacute;<blockquote>Old";
  const mail = { id, html, text: "Olá\n> Old", replyText: "Olá" };
  const response = await miniflare.dispatchFetch("http://127.0.0.1/", { method: "POST", body: JSON.stringify(mail) });
  expect(await response.text()).toBe(safeHtml(mail, { part: "reply" }));
});
