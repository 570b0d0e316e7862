// A click acts once, the page tells the truth, and mail reads as it does in a mail program.
import { join } from "node:path";
import { expect, test } from "vitest";
import { fromUtf8 } from "../../core/lib/bytes.js";
import { parseMail } from "../../core/parse-mail.js";
import { frameOf } from "../../deployer/console/reading/frame.js";
import { answer, hang, verdict } from "../support/app.js";
import { tempFolder } from "../support/command.js";
import { startDeployedConsole, startLocalConsole } from "../support/console.js";
import { eventually, message } from "../support/worker.js";
import { shows, useBrowser } from "./browser.js";
import { button, drop, going, link, status, subjects } from "./console-page.js";
import { PIXEL } from "./hostile-mail.js";

const open = useBrowser();
const toast = (page) => page.locator(".toast");
const focused = (page) => page.locator(":focus");

/** Drags from outside the browser, so that it is Chromium that decides where the files land. */
async function dragIn(page, path, onto) {
  const session = await page.context().newCDPSession(page);
  const { x, y, width, height } = await onto.boundingBox();
  const drag = { x: x + width / 2, y: y + height / 2, data: { items: [], files: [path], dragOperationsMask: 1 } };
  for (const type of ["dragEnter", "dragOver", "dragOver", "drop"]) {
    await session.send("Input.dispatchDragEvent", { type, ...drag });
  }
}

test("a double click and a held key each act once, and a later press acts again", async () => {
  const { url, app, admin } = await startLocalConsole();
  const page = await open(`${url}/compose`);
  await going(page, () => button(page, "Send").dblclick());
  const attempts = page.locator(".timeline .good");
  const settlesAt = async (count) => {
    await eventually(async () => expect(await attempts.count()).toBeGreaterThanOrEqual(count));
    await page.waitForTimeout(1500);
    expect(app.requests).toHaveLength(count);
  };
  await settlesAt(1);
  await button(page, "Replay").dblclick({ delay: 150 });
  await settlesAt(2);
  for (let repeats = 0; repeats < 20; repeats++) {
    await page.keyboard.down("R");
    await page.waitForTimeout(80);
  }
  await page.keyboard.up("R");
  await settlesAt(3);
  expect((await admin.list()).messages).toHaveLength(1);

  const downloads = [];
  page.on("download", (download) => downloads.push(download));
  for (let repeats = 0; repeats < 5; repeats++) {
    await page.keyboard.down("d");
    await page.waitForTimeout(200);
  }
  await eventually(() => expect(downloads).not.toEqual([]));
  await page.waitForTimeout(1000);
  expect(downloads).toHaveLength(1);
});

test("a failing app is named with its likely cause, and Retry now does not wait", async () => {
  const { url, app, send } = await startLocalConsole();
  app.respond = answer(404, "Not found", { "Retry-After": "3600" });
  for (let count = 0; count < 6; count++) await send();
  const page = await open(url);
  expect(await page.locator(".warnings").innerText()).toContain(`Does the app have a POST route at ${app.url}?`);
  app.respond = answer(200);
  await button(page, "Retry now").click();
  await shows(toast(page), "Trying the next pending message now.");
  await shows(page.locator(".warnings"), "");
});

test("while ticked rows hold the list still, no count, status or warning stays that has become untrue", async () => {
  const { url, app, send, admin } = await startLocalConsole();
  const [id, other] = [await send(), await send({ subject: "Other" })];
  app.respond = verdict(422, "reject", "Not now.");
  await admin.replay({ ids: [id] });
  const page = await open(`${url}/?status=parked`);
  const warning = page.locator(".warnings strong");
  const line = () => warning.evaluate((words) => getComputedStyle(words.closest(".note")).textDecorationLine);
  await shows(warning, "1 parked message.");
  await page.getByLabel("Select Hello").check();
  await admin.replay({ ids: [other] });
  await shows(warning, "2 parked messages.");
  await shows(page.locator("#total"), "2 messages");
  await shows(subjects(page), "Hello");
  expect(await line()).toBe("none");

  app.respond = answer(200);
  await button(page, "Replay all parked").focus();
  await admin.replay({ status: "parked" });
  await shows(page.locator("td.status"), "changed");
  await eventually(async () => expect(await line()).toBe("line-through"));
  await shows(focused(page), "Hello");
});

test("deleting a message during its retry says that the app may still get it, and moves the focus on", async () => {
  const { url, app, send, admin } = await startLocalConsole();
  const ids = [];
  for (const subject of ["One", "Two", "Three"]) ids.push(await send({ subject }));
  app.respond = hang;
  await admin.replay({ ids: [ids[1]] });
  await eventually(() => expect(app.requests).toHaveLength(4));
  const page = await open(url);
  await going(page, () => link(page, "Two").click());
  let question;
  page.once("dialog", (dialog) => {
    question = dialog.message();
    dialog.accept();
  });
  await going(page, () => button(page, "Delete").click());
  expect(question).not.toContain("never");
  await shows(page.locator(".toast.waiting"), expect.stringContaining("the app may still get it"));
  await shows(focused(page), "One");
});

test("rows stay under the pointer and show their tooltips, and the focus never falls to the page", async () => {
  const { url, app, send, admin } = await startLocalConsole();
  const ids = [await send({ subject: "One" }), await send({ subject: "Two" })];
  const page = await open(url);
  const badge = page.locator("td.status .badge").first();
  await badge.hover();
  const place = await badge.boundingBox();
  await send({ subject: "Three" });
  app.respond = verdict(422, "reject", "Not now.");
  await admin.replay({ ids });
  await shows(page.locator("td.status"), "parked", "parked");
  expect((await badge.boundingBox()).y).toBe(place.y);
  await button(page, "Show new mail").click();
  await shows(subjects(page), "Three", "Two", "One");
  await shows(page.locator("td.trouble").first(), expect.stringContaining("Not now."));

  app.respond = answer(200);
  await page.mouse.move(0, 0);
  await button(page, "Replay all parked").focus();
  await admin.replay({ ids });
  await shows(page.locator(".warnings"), "");
  await shows(focused(page), "Three");

  await page.getByRole("searchbox").fill("one");
  await page.keyboard.press("ArrowDown");
  await shows(subjects(page), "One");
  await shows(focused(page), "One");
  await page.getByRole("searchbox").fill("hre");
  await page.keyboard.press("ArrowDown");
  await shows(focused(page), "Three");
  await going(page, () => page.locator("td.time").last().click());
  await shows(page.locator("h1"), "Three");
});

test("filters live in the URL, new results start at the top, and ticked rows outlast new mail", async () => {
  const { url, app, send, admin } = await startLocalConsole();
  for (let number = 1; number <= 30; number++) await send({ subject: `Order ${number}` });
  const page = await open(url, { viewport: { width: 1200, height: 500 } });
  const list = page.locator("#messages");
  await list.evaluate((element) => element.scrollTo(0, 300));
  await page.getByLabel("All filters").check();
  await page.getByLabel("Target").fill("default");
  await page.getByLabel("Last attempt").selectOption("accepted");
  await page.getByLabel("Arrived since").fill("2020-01-01T10:00:05");
  await eventually(async () => expect(await list.evaluate(({ scrollTop }) => scrollTop)).toBe(0));
  await going(page, () => page.locator("#filter-delivered").click());
  const kept = { status: "delivered", target: "default", result: "accepted", since: "2020-01-01T10:00:05" };
  expect(Object.fromEntries(new URL(page.url()).searchParams)).toEqual(kept);
  expect(await page.getByLabel("Arrived since").inputValue()).toBe(kept.since);
  await shows(page.locator("#total"), "30 messages");

  // To untick one row must end "all", or that row would be acted on anyway.
  await page.getByLabel("Select all that match").check();
  await page.getByLabel("Select Order 30").uncheck();
  expect(await page.locator("#picked").innerText()).toBe("29 selected");
  expect(await page.getByLabel("Select all that match").isChecked()).toBe(false);
  for (const isTicked of [true, false]) await page.getByLabel("Select this page").setChecked(isTicked);

  await page.getByLabel("Select Order 30").check();
  for (const key of ["j", "j", "x"]) await page.keyboard.press(key);
  await send({ subject: "Order 31" });
  await button(page, "Show new mail").click();
  await shows(page.locator("#total"), "31 messages");
  await shows(page.locator("#picked"), "2 selected");
  await going(page, () => button(page, "Replay").click());
  await shows(subjects(page), "Order 30", "Order 28");
  expect(app.requests).toHaveLength(31);
  await button(page, "Replay 2 messages").click();
  await eventually(async () => {
    const twice = (await admin.list()).messages.filter(({ attemptCount }) => attemptCount === 2);
    expect(twice.map(({ subject }) => subject)).toEqual(["Order 30", "Order 28"]);
  });
});

test("a drop never loses a draft or leaves the console, and a folder is refused by name", async () => {
  const { url, app, send } = await startLocalConsole();
  const { root } = tempFolder({ "saved.eml": fromUtf8(message({ subject: "Dropped" })) });
  const page = await open(`${url}/messages/${await send({ html: "<p>Hello</p>" })}`);
  const home = page.url();
  // The pointer was last seen beside the frame, or leaving the window from inside it.
  for (const [x, y] of [
    [5, 5],
    [-5, -5],
  ]) {
    await page.goto(home);
    await page.locator("#panel").hover();
    await page.frameLocator("iframe").getByText("Hello").click();
    await page.mouse.move(x, y);
    await dragIn(page, join(root, "saved.eml"), page.locator("iframe"));
    await shows(page.locator("h1"), "Dropped");
  }
  await dragIn(page, root, page.locator("h1"));
  await shows(toast(page), expect.stringContaining("is a folder, so nothing was sent"));

  await page.goto(`${url}/compose`);
  await page.getByLabel("Text").fill("Half written");
  await drop(page, "old.eml", fromUtf8(message()));
  for (const name of ["a.txt", "b.txt"]) {
    await page.getByLabel("Attach").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(name) });
  }
  await button(page, "Remove a.txt").click();
  await shows(page.locator("#attached bdi"), "old.eml", "b.txt");
  await button(page, "Send").click();
  await shows(status(page), "delivered");
  expect(await parseMail(app.requests[2].body)).toMatchObject({
    replyText: "Half written",
    attachments: [{ filename: "old.eml" }, { filename: "b.txt" }],
  });
});

test("pictures show in their place, an attached message opens, and a newsletter fits", async () => {
  const { url, send } = await startLocalConsole();
  const text = (words) => `Content-Type: text/plain\r\n\r\n${words}`;
  const picture = `Content-Type: image/gif\r\nContent-Disposition: inline; filename=dot.gif\r\nContent-Transfer-Encoding: base64\r\n\r\n${Buffer.from(PIXEL).toString("base64")}`;
  const mixed = (...parts) =>
    `From: ada@example.org\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n${parts.map((part) => `--b\r\n${part}\r\n`).join("")}--b--\r\n`;
  const page = await open(`${url}/messages/${await send(mixed(text("Before"), picture, text("After")))}`, {
    viewport: { width: 380, height: 700 },
  });
  const frame = page.frameLocator("iframe");
  const isDrawn = (image) => eventually(async () => expect(await image.evaluate((img) => img.naturalWidth)).toBe(1));
  await shows(frame.locator("p"), "Before", "", "After");
  await isDrawn(frame.locator("p:nth-of-type(2) img"));
  await page.goto(`${url}/messages/${await send(mixed(picture))}`);
  await isDrawn(frame.locator("img"));

  const html = `<table width="640"><tr><td style="width:640px"><div style="width:600px;min-width:600px">${"News. ".repeat(80)}</div>`;
  const photo = { filename: "dot.gif", contentType: "image/gif", content: PIXEL };
  const inner = message({ subject: "Inner", html, date: new Date("2020-03-04T12:00Z"), attachments: [photo] });
  const id = await send({ attachments: [{ filename: "inner.eml", contentType: "message/rfc822", content: inner }] });
  await page.goto(`${url}/messages/${id}?view=attachments`);
  expect(await page.locator(".times").innerText()).toMatch(/^Dated .*\s+Arrived /);
  await going(page, () => link(page, "inner.eml").click());
  await shows(page.locator("h1"), "Inner");
  expect(await page.locator(".times").innerText()).toContain("Mar 2020");
  expect(await frame.locator(".postern-mail").evaluate((box) => box.scrollWidth - box.clientWidth)).toBe(0);
  await going(page, () => link(page, "Attachments").click());
  await page.locator(".files").scrollIntoViewIfNeeded();
  await isDrawn(page.locator(".files img"));
  await going(page, () => link(page, "Outer message").click());
  await shows(page.locator("h1"), "Hello");
});

test("nothing that mail is laid out with keeps it wider than a narrow frame", async () => {
  const page = await open("about:blank", { viewport: { width: 380, height: 700 } });
  const [words, url] = ["News. ".repeat(80), `https://example.com/${"0123456789".repeat(8)}`];
  for (const cell of [
    url,
    `Unsubscribe<td><a href="${url}">${url}</a>`,
    `<style>.wide { min-width: 600px !important }</style><div class="wide">${words}</div>`,
    `<p style="width:560px">${words}</p>`,
    '<hr width="560">',
    `<a href="${url}" style="display:block;width:560px">Buy</a>`,
    `<pre>${words}</pre>`,
    `<span style="white-space:nowrap">${words}</span>`,
    '<img src="https://example.com/blocked.png" width="600" height="200" alt="Autumn">',
  ]) {
    await page.setContent(frameOf({ html: `<table width="600"><tr><td>${cell}</table>` }, false).html);
    expect.soft(await page.locator(".postern-mail").evaluate((box) => box.scrollWidth - box.clientWidth), cell).toBe(0);
  }
  await page.setContent(frameOf({ html: `<table><tr><td><table><tr><td>${words}<td><b>12345.00` }, false).html);
  expect(await page.locator("b").evaluate((price) => price.getClientRects().length)).toBe(1);
});

test("all that match means the filter as it is typed, and half a time is never passed over", async () => {
  const { url, send } = await startLocalConsole();
  for (const subject of ["Order 1", "Order 2"]) await send({ subject });
  const page = await open(url);
  await page.getByLabel("Select all mail").check();
  const isOffered = (name) => button(page, name).isEnabled();
  expect(await Promise.all(["Replay", "Export", "Delete"].map(isOffered))).toEqual([false, true, false]);
  await button(page, "Last hour").click();
  await page.getByLabel("Select all that match").check();
  expect([new URL(page.url()).search, await isOffered("Delete")]).toEqual(["?since=1h", true]);
  await page.getByLabel("Arrived until").fill("2020-01-0");
  await shows(page.locator(".blank p"), expect.stringContaining("Arrived until needs a time"));

  await page.goto(`${url}/?words=order`);
  // These results never come, as if the search were a long one.
  await page.route(/words=%22order\+2/, () => {});
  await page.getByRole("searchbox").fill('"order 2"');
  await page.getByLabel("Select all that match").check();
  await going(page, () => button(page, "Delete").click());
  await shows(subjects(page), "Order 2");
  await button(page, "Delete 1 message").click();
  await shows(subjects(page));
  await shows(focused(page), "Back");
});

test("a dropped file goes to Deliver to, and the console of a deployed Worker refuses it", async () => {
  const { url, local, admin } = await startLocalConsole();
  const saved = join(tempFolder({ "saved.eml": message({ subject: "Dropped" }) }).root, "saved.eml");
  const page = await open(`${url}/compose`);
  await page.getByLabel("Deliver to").fill("jobs@in.example.com");
  await going(page, () => dragIn(page, saved, page.locator("h1")));
  expect((await admin.list()).messages).toMatchObject([{ envelope: { to: "jobs@in.example.com" } }]);

  await page.goto(await startDeployedConsole(local.admin));
  await dragIn(page, saved, page.locator("h1"));
  await shows(toast(page), expect.stringContaining("Nothing was sent"));
});

test("after Back, a draft has its subject and its files, and takes more", async () => {
  const { url, app } = await startLocalConsole();
  const { root } = tempFolder({ "a.txt": "A", "b.txt": "B" });
  const page = await open(`${url}/compose`);
  await page.getByLabel("Subject").fill("Printer");
  await page.getByLabel("Attach").setInputFiles(join(root, "a.txt"));
  await going(page, () => page.locator("#filter-all").click());
  await page.goBack();
  await shows(page.locator("#attached bdi"), "a.txt");
  await page.getByLabel("Attach").setInputFiles(join(root, "b.txt"));
  await going(page, () => button(page, "Send").click());
  expect(await parseMail(app.requests[0].body)).toMatchObject({
    subject: "Printer",
    attachments: [{ filename: "a.txt" }, { filename: "b.txt" }],
  });
});

test("the first page already has its times in the browser's zone", async () => {
  const { url, send, admin } = await startLocalConsole();
  const { receivedAt } = await admin.show(await send());
  const page = await open(url, { timezoneId: "Pacific/Marquesas" });
  const clock = new Date(Date.parse(receivedAt) - 9.5 * 3_600_000).toISOString().slice(11, 19);
  expect(await page.locator(".filters").innerText()).toContain("Times in Pacific/Marquesas");
  expect(await page.locator("td.time").innerText()).toContain(clock);
});
