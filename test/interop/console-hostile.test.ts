import { expect, test } from "vitest";
import { answer, startApp, verdict } from "../support/app.js";
import { startLocalConsole } from "../support/console.js";
import { eventually } from "../support/worker.js";
import { shows, useBrowser } from "./browser.js";
import { hostileHtml, hostileText, PIXEL, RUN, startTrap, watch } from "./hostile-mail.js";

const open = useBrowser();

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
  await eventually(async () => expect([await widthOf("[id$=inline]"), await widthOf("[id$=drawing]")]).toEqual([1, 9]));
  expect(await frame.locator("body").evaluate(() => origin)).toBe("null");
  await page.locator("#panel").hover();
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
  await eventually(() => expect(trap.paths.toSorted()).toEqual(["/image"]));
  await page.locator("#panel").hover();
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
