// Shows what the styles that safeHtml lets through can cost a page, in real Chromium. CHROMIUM names another binary.
import { chromium } from "playwright-core";
import { safeHtml } from "../../dist/html.js";
import { COSTLY_STYLES } from "../support/costly-html.js";
import { printHeading, printRow } from "./tools.js";

const GIVE_UP_MS = 15_000;
const executablePath = process.env.CHROMIUM ?? "/usr/bin/chromium";

/** The CPU of all of Chromium's processes, from the markup to the first picture of it. */
async function cpuMs(browser, html) {
  const session = await browser.newBrowserCDPSession();
  const used = async () =>
    new Map((await session.send("SystemInfo.getProcessInfo")).processInfo.map(({ id, cpuTime }) => [id, cpuTime]));
  const page = await browser.newPage();
  page.setDefaultTimeout(GIVE_UP_MS);
  await page.screenshot();
  const before = await used();
  const isShown = await page
    .setContent(`<!doctype html>${safeHtml({ html })}`)
    .then(() => page.screenshot())
    .catch(() => false);
  const seconds = [...(await used())].reduce((sum, [id, time]) => sum + time - (before.get(id) ?? 0), 0);
  await page.close();
  return isShown ? seconds * 1000 : Infinity;
}

const browser = await chromium.launch({ executablePath });
try {
  console.log(
    `Chromium ${browser.version()}. The baseline is the largest table that safeHtml takes, with no styles.\n`,
  );
  printHeading();
  const baseline = await cpuMs(browser, `<table>${"<tr><td>One<td>Two<td>Three".repeat(4990)}`);
  for (const [name, [css, markup]] of Object.entries(COSTLY_STYLES)) {
    if (process.argv[2] && !name.match(process.argv[2])) continue;
    printRow(name, "ms", [await cpuMs(browser, `<style>${css}</style>${markup}`), baseline], { ratio: 3 });
  }
} finally {
  await browser.close();
}
