// Mail that tries to run script and to load things. All that it names is a server of the test's own, on loopback.
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { listen } from "../../deployer/lib/ports.js";
import { answer, startApp, verdict } from "../support/app.js";
import { startLocalConsole } from "../support/console.js";
import { eventually } from "../support/worker.js";
import { shows, useBrowser } from "./browser.js";

const open = useBrowser();
const PIXEL = Buffer.from("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7", "base64");
const RUN = "console.log('ran')";

/** Counts connections as well as requests, since a preconnect sends no request. */
async function startTrap() {
  const trap = { url: "", connections: 0, paths: [], referrers: [] };
  const server = createServer(({ url, headers }, response) => {
    trap.paths.push(url);
    if (headers.referer) trap.referrers.push(headers.referer);
    response.end();
  }).on("connection", () => trap.connections++);
  trap.url = `http://127.0.0.1:${await listen(server, 0)}`;
  onTestFinished(() => server.close().closeAllConnections());
  return trap;
}

const hostileText = (to) => `"'></title></textarea></pre><script>${RUN}</script><img src=${to}/text onerror=${RUN}>`;

const hostileHtml = (to) => `<!doctype html><html><head>
  <link rel="preconnect" href="${to}"><link rel="prefetch" href="${to}/prefetch">
  <link rel="stylesheet" href="${to}/sheet"><base href="${to}/base/">
  <style>@import "${to}/import"; @font-face { font-family: F; src: url(${to}/font) } p { font-family: F }
    h1 { background: image-set("${to}/image-set" 1x) } h2 { background: u\\72l(${to}/escaped) }</style>
  </head><body onload="${RUN}"><h1>Hello</h1><h2>there</h2><p>friend</p>
  <img id="inline" src="cid:dot"><img id="drawing" src="cid:drawing">
  <script>${RUN}</script><script src="${to}/script"></script>
  <img src="${to}/image" onerror="${RUN}"><img srcset="${to}/srcset 1x"><img src="relative">
  <svg onload="${RUN}"><image href="${to}/svg"/><style><link rel="preconnect" href="${to}"></style></svg>
  <iframe src="${to}/frame"></iframe><iframe srcdoc="<link rel=preconnect href=${to}>"></iframe>
  <object data="${to}/object"></object><video src="${to}/video" poster="${to}/poster" autoplay></video>
  <form action="${to}/form"><button>Submit</button></form><a href="javascript:${RUN}">Run</a>
  <a href="${to}/link" ping="${to}/ping" target="_top">Visit</a>
  <meta http-equiv="refresh" content="1; url=${to}/refresh"></body></html>`;

function watch(page) {
  const seen = [];
  page.context().on("console", (entry) => entry.text() === "ran" && seen.push("script"));
  return seen;
}

test("outside the console, the hostile samples do run and load", async () => {
  const trap = await startTrap();
  const site = await startApp();
  const page = await open("about:blank");
  for (const [html, paths] of [
    [hostileText(trap.url), ["/text"]],
    [hostileHtml(trap.url), ["/script", "/image", "/sheet", "/import", "/frame", "/escaped", "/refresh"]],
  ]) {
    const seen = watch(page);
    site.respond = answer(200, html, { "Content-Type": "text/html" });
    await page.goto(site.url);
    await eventually(() => expect([...seen, ...trap.paths]).toEqual(expect.arrayContaining(["script", ...paths])));
  }
});

test("script in the subject, sender, file name, HTML and the app's answer: nothing runs, nothing leaves", async () => {
  const trap = await startTrap();
  const { url, app, send } = await startLocalConsole();
  const text = hostileText(trap.url);
  // A slash would make it a path, of which only the end is kept.
  const filename = `"><img src=x onerror=${RUN}>.html`;
  const drawing = `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9" onload="${RUN}">
    <image href="${trap.url}/drawing"/></svg>`;
  app.respond = verdict(422, "reject", text);
  const id = await send({
    from: `${text} <mallory@example.org>`,
    subject: text,
    text,
    html: hostileHtml(trap.url),
    headers: { "X-Note": text },
    attachments: [
      { filename, contentType: "text/html", content: hostileHtml(trap.url) },
      { filename: "dot.gif", contentType: "image/gif", contentId: "dot", content: PIXEL },
      { filename: "drawing.svg", contentType: "image/svg+xml", contentId: "drawing", content: drawing },
    ],
  });

  const page = await open("about:blank");
  const seen = watch(page);
  await page.goto(`${url}/?${new URLSearchParams({ search: text })}`);
  await shows(page.locator("td.subject"), text);
  await page.locator("td.subject a").click();
  await shows(page.locator("h1"), text);
  await shows(page.locator(".author bdi").first(), text);
  await shows(page.locator(".timeline pre"), text);

  const frame = page.frameLocator("iframe");
  await shows(frame.locator("h1"), "Hello");
  const widthOf = (image) => frame.locator(image).evaluate(({ naturalWidth }) => naturalWidth);
  await eventually(async () => expect([await widthOf("#inline"), await widthOf("#drawing")]).toEqual([1, 9]));
  expect(await frame.locator("body").evaluate(() => origin)).toBe("null");
  await frame.getByText("Run", { exact: true }).click();
  expect(await frame.locator("form, button").count()).toBe(0);

  // The answer arrives once more, this time in a live update.
  await page.getByRole("button", { name: "Replay" }).click();
  await shows(page.locator(".timeline pre"), text, text);

  for (const tab of ["Text", "Headers", "Source"]) {
    await page.getByRole("link", { name: tab, exact: true }).click();
    await page.waitForURL(new RegExp(tab, "i"));
    expect(await page.locator(".panel").innerText()).toContain(text);
  }
  await page.getByRole("link", { name: "Attachments" }).click();
  await shows(page.locator(".files strong").filter({ hasText: "onerror" }), expect.stringContaining(RUN));
  for (const index of [0, 1, 2]) {
    const saved = page.waitForEvent("download");
    await expect(page.goto(`${url}/messages/${id}/attachments/${index}`)).rejects.toThrow("Download is starting");
    await saved;
  }

  await page.goto(`${url}/messages/${id}/html`);
  await page.goto(`${url}/compose?answer=${id}`);
  expect(await page.getByLabel("Subject").inputValue()).toBe(`Re: ${text}`);
  await page.getByRole("button", { name: "Send" }).click();
  await shows(page.locator(".toast"), `Bounced. ${text}`);
  expect({ seen, connections: trap.connections }).toEqual({ seen: [], connections: 0 });

  // Asking loads the images and nothing else, and a link opens in a tab of its own.
  await page.goto(`${url}/messages/${id}`);
  await page.getByRole("link", { name: "Load images" }).click();
  await eventually(() => expect(trap.paths.toSorted()).toEqual(["/escaped", "/image", "/image-set"]));
  const [tab] = await Promise.all([page.context().waitForEvent("page"), frame.getByText("Visit").click()]);
  await tab.waitForURL(`${trap.url}/link`);
  expect(await tab.evaluate(() => opener)).toBe(null);
  expect(trap.paths).not.toContain("/ping");
  expect(trap.referrers.filter((referrer) => referrer.startsWith(url))).toEqual([]);
  expect(seen).toEqual([]);
});

test("a page on another port of this machine cannot use the console", async () => {
  const { url, send, admin } = await startLocalConsole();
  const id = await send();
  const form = `<form method="post" action="${url}/messages/${id}/delete"><button>Win</button></form>`;
  const site = await startApp(answer(200, form, { "Content-Type": "text/html" }));
  const page = await open(site.url);

  await page.getByRole("button").click();
  await page.getByText("refuses requests from other sites").waitFor();
  expect((await admin.show(id)).status).toBe("delivered");
  await page.getByRole("link", { name: "open the console" }).click();
  await shows(page.locator("td.subject"), "Hello");
});
