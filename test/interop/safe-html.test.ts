// What safeHtml gives, straight inside a page that has no sandbox and no content policy.
import fc from "fast-check";
import { expect, test } from "vitest";
import { safeHtml } from "../../app-adapters/html/index.js";
import { parseMail } from "../../core/parse-mail.js";
import { answer, startApp } from "../support/app.js";
import { tagSoup } from "../support/tag-soup.js";
import { eventually, message } from "../support/worker.js";
import { useBrowser } from "./browser.js";
import { hostileHtml, hostileText, PIXEL, RUN, startTrap, watch } from "./hostile-mail.js";

const open = useBrowser();

const pageAround = (html) => `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
  <style>.modal { position: fixed; inset: 0 }</style><h1 id="page" class="page">Ticket</h1>
  <form><table width="600"><tr><td><ul><li id="slot">${html}<p id="after">Answer</p></li></ul></td></tr></table></form>`;

async function show(html) {
  const site = await startApp(answer(200, pageAround(html), { "Content-Type": "text/html" }));
  const page = await open("about:blank");
  const seen = watch(page);
  await page.goto(site.url, { waitUntil: "networkidle" });
  return { page, seen, site };
}

const styledHtml = (to) => `<body background="${to}/body"><table background="${to}/table"><td background="${to}/cell">
  <p style="background: url( '${to}/plain' )">a</p><p style="background: URL(${to}/upper)">b</p>
  <p style="--x: url(${to}/variable); background: var(--x)">c</p><p style="cursor: url(${to}/cursor), auto">d</p>
  <p style="background: -webkit-image-set(url(${to}/set) 1x); mask: url(${to}/mask); content: url(${to}/content)">e</p>
  <li style="list-style: url(${to}/bullet); border: 9px solid; border-image: url(${to}/border) 1">f</li>
  <style>@media all { p { background: url(${to}/media) } } a:hover { background: url(${to}/hover) }</style>
  <noscript><p title="</noscript><img src=${to}/noscript onerror=${RUN}>"></noscript>
  <math><mtext><table><mglyph><style><!--</style><img title="--&gt;&lt;img src=${to}/math onerror=${RUN}&gt;">
  <details open ontoggle="${RUN}"></details><input autofocus onfocus="${RUN}" type="image" src="${to}/input">
  <a href=" java&#9;script:${RUN}">Run</a><image src="${to}/alias"><picture><source srcset="${to}/source"></picture>`;

test("hostile mail runs nothing and requests nothing", async () => {
  const trap = await startTrap();
  const drawing = `<svg xmlns="http://www.w3.org/2000/svg" onload="${RUN}"><image href="${trap.url}/drawing"/></svg>`;
  const attachments = [
    { filename: "dot.gif", contentType: "image/gif", contentId: "dot", content: PIXEL },
    { filename: `"><img src=x onerror=${RUN}>`, contentType: "image/svg+xml", contentId: "drawing", content: drawing },
  ];
  const drafts = [{ html: hostileHtml(trap.url), attachments }, { html: styledHtml(trap.url) }, { attachments }];
  const mails = await Promise.all(drafts.map((draft) => parseMail(message({ text: hostileText(trap.url), ...draft }))));
  const soup = fc.sample(tagSoup(trap.url), { seed: 14, numRuns: 300 }).map((html) => ({ html }));

  const { page, seen, site } = await show([...mails, ...soup].map((mail) => safeHtml(mail)).join(""));
  for (const link of await page.getByText("Run", { exact: true }).all()) await link.click();
  expect(await page.locator("[id$=inline]").evaluate((image) => image.naturalWidth)).toBe(1);
  expect({ seen, connections: trap.connections }).toEqual({ seen: [], connections: 0 });
  expect(site.requests.map(({ path }) => path)).toEqual([new URL(site.url).pathname]);

  // Asking loads the pictures, which also shows that the trap works.
  const asked = await show(safeHtml(mails[0], { remoteImages: true }));
  await eventually(() => expect(trap.paths).toEqual(["/image"]));
  expect([asked.seen, trap.referrers]).toEqual([[], []]);
});

test("mail cannot close, restyle, cover, widen or clobber the page, or restyle other mail", async () => {
  const html = `</p></li></ul></td></tr></table></form></div></div><li>one<td>two</table></table>
    <style>*, html, body, h1, #page, .page, p, ~ p, body ~ *, :root { color: red !important; font-size: 50px }
      } #after { color: red } @media all { } } p { color: red }</style>
    <div class="modal">a</div><div style="position: fixed; inset: 0; z-index: 9999; background: red">b</div>
    <div style="margin: -500px; width: 5000px; height: 1000px; background: red; box-shadow: 0 0 0 9999px red">c</div>
    <p id="page">d</p><img name="cookie"><a id="config" name="settings">e</a><form name="body"><plaintext>`;
  const look = async (first) => {
    const { page } = await show(safeHtml({ html: first }) + safeHtml({ html: "<p>Other</p>" }));
    const state = await page.evaluate(() => ({
      parent: after.parentElement.id,
      width: slot.offsetWidth,
      styles: [...document.querySelectorAll("body, h1, #after, .postern-mail + .postern-mail p")].map((element) => {
        const { color, fontSize } = getComputedStyle(element);
        return [color, fontSize];
      }),
      names: [document.querySelectorAll("#page, .page, .modal").length, typeof document.cookie, typeof config],
    }));
    return { state, heading: await page.locator("h1").screenshot() };
  };
  expect(await look(html)).toEqual(await look("Hello"));
});

test("whatever comes in, Chromium finds nothing to repair, and no rule that leaves the message", async () => {
  const trap = await startTrap();
  const samples = fc.sample(tagSoup(trap.url), { seed: 41, numRuns: 5000 });
  const deep = ["<div>", "<table><td>", "<ul><li>", "<b>", "<a><p>"].map((tags) => `${tags}word`.repeat(1000));
  const outputs = [...samples, ...deep].map((html) => safeHtml({ html }));
  const page = await open("about:blank");
  const faults = await page.evaluate(
    ([all, around]) => {
      const tags = (html) => html.match(/<\/?\w+/g).join("");
      const selectors = (rules) =>
        [...rules].flatMap((rule) => rule.selectorText?.split(",") ?? selectors(rule.cssRules));
      return all.filter((html) => {
        const parsed = new DOMParser().parseFromString(
          around.replace("MAIL", () => html),
          "text/html",
        );
        const [box, after] = parsed.getElementById("slot").children;
        const sheet = new CSSStyleSheet();
        sheet.replaceSync(box.firstChild.textContent);
        const scoped = new RegExp(`^ ?(?:\\.${box.children[1].className} [^+~]|:where\\(\\.postern-mail)`);
        const isScoped = selectors(sheet.cssRules).every((selector) => scoped.test(selector));
        return after?.id !== "after" || tags(box.outerHTML) !== tags(html) || !isScoped;
      });
    },
    [outputs, pageAround("MAIL")],
  );
  expect(faults.slice(0, 3)).toEqual([]);
});
