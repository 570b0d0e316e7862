// Chromium is the judge of what a person sees: a word shows if putting another in its place changes the picture.
import fc from "fast-check";
import { expect, test } from "vitest";
import { visibleText } from "../../app-adapters/html/index.js";
import { HIDDEN, SHOWN } from "../support/hidden-text.js";
import { useBrowser } from "./browser.js";

const open = useBrowser();
const [WIDTH, HEIGHT] = [1024, 60];
/** Of the same width, so that nothing else moves. */
const WORDS = ["MWMWMW", "WMWMWM"];

/** Each piece of HTML gets a frame of its own, which runs no script, as in a mail program. */
async function pictureOf(page, pieces) {
  await page.evaluate(
    ([all, width, height]) => {
      const frames = all.map((html) =>
        Object.assign(document.createElement("iframe"), { width, height, srcdoc: html }),
      );
      for (const frame of frames) frame.setAttribute("sandbox", "allow-same-origin");
      for (const frame of frames) frame.style = "display:block;border:0";
      document.body.style.margin = 0;
      document.body.replaceChildren(...frames);
      return Promise.all(frames.map((frame) => new Promise((resolve) => frame.addEventListener("load", resolve))));
    },
    [pieces, WIDTH, HEIGHT],
  );
  return (await page.screenshot()).toString("base64");
}

/** For each frame, whether enough of its pixels differ by enough to be read. */
async function showsIn(pieces, words = WORDS) {
  const page = await open("about:blank", { viewport: { width: WIDTH, height: HEIGHT * pieces.length } });
  const pictures = [];
  for (const word of words)
    pictures.push(
      await pictureOf(
        page,
        pieces.map((html) => html.replace("WORD", word)),
      ),
    );
  return page.evaluate(
    async ([both, count, width, height]) => {
      const canvases = [];
      for (const picture of both) {
        const image = Object.assign(new Image(), { src: `data:image/png;base64,${picture}` });
        await image.decode();
        canvases.push(new OffscreenCanvas(image.width, image.height).getContext("2d"));
        canvases.at(-1).drawImage(image, 0, 0);
      }
      return Array.from({ length: count }, (_, at) => {
        const [one, other] = canvases.map((canvas) => canvas.getImageData(0, at * height, width, height).data);
        let changed = 0;
        for (let byte = 0; byte < one.length; byte += 4) {
          if ([0, 1, 2].some((channel) => Math.abs(one[byte + channel] - other[byte + channel]) > 32)) changed++;
        }
        return changed > 40;
      });
    },
    [pictures, pieces.length, WIDTH, HEIGHT],
  );
}

test.each([
  ["hidden", HIDDEN, false],
  ["shown", SHOWN, true],
])(
  "Chromium and visibleText agree on each kind of word that is %s",
  async (_, pieces, expected) => {
    const inChromium = await showsIn(pieces);
    const verdicts = pieces.map((html, at) => [html, inChromium[at], visibleText({ html }).includes("WORD")]);
    expect(verdicts).toEqual(pieces.map((html) => [html, expected, expected]));
  },
  120_000,
);

test("the characters that visibleText takes out are not drawn", async () => {
  const tags = "send it".replace(/./g, (letter) => String.fromCodePoint(0xe0000 + letter.charCodeAt(0)));
  const runs = [tags, "\u{e0100}\u{e0150}\ufe01\ufe02", "\u200b\u2060\u2062\u2063\ufeff\xad"];
  for (const run of runs) {
    expect([await showsIn(["<p>aWORDb"], ["", run]), visibleText({ text: `a${run}b` })]).toEqual([[false], "ab"]);
  }
});

test("they agree on which words a hiding element holds, however badly the tags are nested", async () => {
  const names = "div p span b font a ul li table tr td h1 center".split(" ");
  const tag = fc.constantFrom(
    ...names.flatMap((name) => [`<${name}>`, `<${name} hidden>`, `</${name}>`, `</${name}>`]),
  );
  const samples = fc
    .sample(fc.array(tag, { minLength: 2, maxLength: 12 }), { seed: 28, numRuns: 3000 })
    .map((tags) => tags.map((each, at) => `${each} w${at} `).join(""));
  const page = await open("about:blank");
  const texts = await page.evaluate(
    (all) =>
      all.map((html) => {
        const { body } = new DOMParser().parseFromString(`<!doctype html>${html}`, "text/html");
        document.body.replaceChildren(...body.childNodes);
        // biome-ignore lint/performance/useDomNodeTextContent: what is drawn is the question.
        return document.body.innerText;
      }),
    samples,
  );
  const words = (text) => text.match(/w\d+/g)?.join() ?? "";
  expect(samples.filter((html, at) => words(visibleText({ html })) !== words(texts[at])).slice(0, 5)).toEqual([]);
});
