// Shows that safeHtml takes linear time: ten times the input costs about ten times the CPU. The first pair of sizes is
// below its limits, which would otherwise hide a slow step, and the second is across them.
import { safeHtml } from "../../dist/html.js";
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
  "quoted text": text("> > a\nb\n\n"),
  "near links": text("http://.(http://a.... "),
  "a reply": reply("<p>one two</p><blockquote>old</blockquote>", "one two\n"),
  "a reply that nearly matches": reply(`${"a".repeat(200)}b`, `${"a".repeat(99)}b <http:[cid:`),
};

/** Enough runs for the clock to be read well. */
const cpuMs = (mail, runs) => () => {
  const before = process.cpuUsage();
  for (let run = 0; run < runs; run++) safeHtml(mail, { part: "reply" });
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000 / runs;
};

console.log("The baseline is a tenth of the same input.\n");
printHeading();
for (const size of SIZES) {
  for (const [name, make] of Object.entries(inputs)) {
    const runs = Math.ceil(400_000 / size);
    const times = await interleave(5, [cpuMs(make(size), runs), cpuMs(make(size / 10), runs * 10)]);
    printRow(`${name}, ${size / 1000} KB`, "ms", times.map(median), { ratio: 20 });
  }
}
