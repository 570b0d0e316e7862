// Shows that safeHtml and visibleText take linear time: ten times the input costs about ten times the CPU. The first
// pair of sizes is below their limits, which would otherwise hide a slow step, and the second is across them. Then shows
// how much safeHtml can write.
import { safeHtml, visibleText } from "../../dist/html.js";
import { SWELLING, sizeOf } from "../support/costly-html.js";
import { interleave, median, printHeading, printRow } from "./tools.js";

const SIZES = [50_000, 2_000_000];
const html = (start, unit) => (size) => ({ html: start + unit.repeat(size / unit.length) });
const text = (unit) => (size) => ({ text: unit.repeat(size / unit.length) });
const reply = (unit, word) => (size) => ({ ...html("", unit)(size), replyText: word.repeat(size / unit.length) });

const inputs = {
  newsletter: html(
    "",
    '<table><tr><td class="a" style="color:#333;padding:4px"><a href="https://a.test">Go</a></table>',
  ),
  "nested tags": html("", "<div><b>a"),
  "misplaced tags": html("", "<table>a<li><a><p><td>"),
  entities: html("", "&lt;&quot;"),
  rules: html("<style>", "@media (width:1px){.a b,#c{color:red}}"),
  "open blocks": html("<style>", "a{"),
  "open brackets and strings": html("<style>a{color:", "url(\"'\n"),
  "one long value": html('<p style="color:red">a<style>a{color:', "rgb("),
  "missing pictures": (size) => ({
    ...html("<style>a{background:", "url(%a)")(size),
    attachments: [{ contentId: "a", contentType: "image/gif", content: new Uint8Array(1) }],
  }),
  "escapes in a selector": html("<style>", `[${"\\aaaaaa".repeat(40)}{color:red}`),
  "one long string": html('<style>a{color:"', "\\a"),
  "rules and their elements": html("", "<style>b i~i{color:red}</style><i>a</i>"),
  "nested rules": html("<style>", `${"&&&&{".repeat(7)}color:red${"}".repeat(7)}`),
  "nested sums": html(`<style>i{height:${"calc(".repeat(150)}1px${")".repeat(150)}}</style>`, "<i>a</i>"),
  variables: html(`<style>i{--a:${"var(--a)".repeat(100)};color:var(--a)}</style>`, "<i>a</i>"),
  "stray end tags": html("<span>".repeat(500), "</b>"),
  "formatting that is never closed": html(`<p><b class="${"a ".repeat(2000)}">`, "<p>a"),
  "hidden characters": text("a\u200d\u{e0041}"),
  "quoted text": text("> > a\nb\n\n"),
  "near links": text("http://.(http://a.... "),
  "a reply": reply("<p>one two</p><blockquote>old</blockquote>", "one two\n"),
  "a reply that nearly matches": reply(`${"a".repeat(200)}b`, `${"a".repeat(99)}b <http:[cid:`),
};

/** Enough runs for the clock to be read well. */
const cpuMs = (read, mail) => () => {
  const before = process.cpuUsage();
  let runs = 0;
  for (const start = performance.now(); performance.now() - start < 50; runs++) read(mail);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000 / runs;
};

const READERS = { safeHtml: (mail) => safeHtml(mail, { part: "reply" }), visibleText };
for (const [reader, read] of Object.entries(READERS)) {
  console.log(`${reader}. The baseline is a tenth of the same input.\n`);
  printHeading();
  for (const size of SIZES) {
    for (const [name, make] of Object.entries(inputs)) {
      const times = await interleave(5, [cpuMs(read, make(size)), cpuMs(read, make(size / 10))]);
      printRow(`${name}, ${size / 1000} KB`, "ms", times.map(median), { ratio: 20 });
    }
  }
  console.log();
}

console.log("What safeHtml writes. The baseline is the message, with its picture in base64.\n");
printHeading();
for (const [name, mail] of Object.entries(SWELLING)) {
  const size = sizeOf(mail);
  printRow(name, "KB", [safeHtml(mail).length / 1000, size / 1000], { most: (5 * size + 260 * 1024) / 1000 });
}
