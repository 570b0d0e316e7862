// Checks that visibleText loses no word that Chromium shows, on the HTML mail of the corpus that docs/evaluation.md
// describes. Nothing is fetched and no script runs. CHROMIUM names another binary.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { chromium } from "playwright-core";
import { parseMail } from "postern-mail";
import { visibleText } from "postern-mail/html";

const corpus = resolve(process.argv[2] ?? "");
if (!existsSync(join(corpus, "score.mjs"))) {
  console.error(`There is no score.mjs in ${corpus}.\nUsage: node scripts/check-visible-text.js CORPUS_FOLDER`);
  process.exit(2);
}

const wordsIn = (text) =>
  text
    .toLowerCase()
    .replace(/\p{DI}/gu, "")
    .match(/[\p{L}\p{N}]+/gu) ?? [];

/** The words of one text that the other has too seldom. */
function lacking(text, other) {
  const counts = new Map();
  for (const word of wordsIn(other)) counts.set(word, (counts.get(word) ?? 0) + 1);
  return wordsIn(text).filter((word) => counts.set(word, (counts.get(word) ?? 0) - 1).get(word) < 0);
}

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
let [messages, words, lost] = [0, 0, 0];
try {
  const page = await browser.newPage({
    javaScriptEnabled: false,
    offline: true,
    viewport: { width: 1024, height: 768 },
  });
  await page.route("**", (route) => route.abort());
  for (const file of readdirSync(corpus, { recursive: true }).filter((name) => name.endsWith(".eml"))) {
    const mail = await parseMail(readFileSync(join(corpus, file)));
    if (!mail.html?.trim()) continue;
    await page.setContent(`<!doctype html>${mail.html}`, { waitUntil: "domcontentloaded" });
    // This has words that are too small or too faint to read too, so it asks more of visibleText than a person would.
    const shown = await page.innerText("body");
    const missing = lacking(shown, visibleText(mail));
    if (missing.length > 0) console.log(`${file} loses: ${missing.slice(0, 30).join(" ")}`);
    [messages, words, lost] = [messages + 1, words + wordsIn(shown).length, lost + missing.length];
  }
} finally {
  await browser.close();
}
console.log(`${messages} messages with HTML, ${words} words, ${lost} lost`);
process.exitCode = lost > 0 || messages === 0 ? 1 : 0;
