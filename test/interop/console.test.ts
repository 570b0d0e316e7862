import { expect, test } from "vitest";
import { MiB } from "../../core/lib/bytes.js";
import { parseMail } from "../../core/parse-mail.js";
import { answer, verdict } from "../support/app.js";
import { startLocalConsole } from "../support/console.js";
import { eventually, message } from "../support/worker.js";
import { shows, useBrowser } from "./browser.js";
import { button, download, drop, link, status, subjects } from "./console-page.js";

const open = useBrowser();

test("compose, and see it delivered; then download it, answer it and delete the answer", async () => {
  const { url, app, local } = await startLocalConsole();
  const page = await open(url);
  expect(await page.locator(".blank").innerText()).toContain(`--smtp-port ${local.smtpPort}`);
  await link(page, "Write a message").click();
  await page.getByLabel("Subject").fill("Printer");
  await page.getByLabel("Text").fill("It is on fire.");
  await page.getByLabel("Attach").setInputFiles({ name: "a.txt", mimeType: "text/plain", buffer: Buffer.from("Hot") });
  await drop(page, "b.txt", "Smoke");

  // A refused form keeps all that was put into it.
  await page.getByLabel("To", { exact: true }).fill("support");
  await button(page, "Send").click();
  await page.getByText("To needs an address").waitFor();
  await page.getByLabel("To", { exact: true }).fill("support@in.example.com");
  await button(page, "Send").click();

  await shows(status(page), "delivered");
  const first = await parseMail(app.requests[0].body);
  expect(first.attachments.map(({ filename }) => filename)).toEqual(["a.txt", "b.txt"]);
  expect((await download(page, "Download .eml")).content).toEqual(app.requests[0].body);
  await link(page, "Attachments").click();
  expect(await download(page, "b.txt")).toEqual({ name: "b.txt", content: Buffer.from("Smoke") });

  await link(page, "Answer").click();
  await page.locator("textarea:focus").waitFor();
  await page.keyboard.type("Now it is out.");
  await button(page, "Send").click();
  await shows(page.locator(".text .new pre"), "Now it is out.");
  expect(await page.locator(".text .history").innerText()).toContain("> It is on fire.");
  expect(await parseMail(app.requests[1].body)).toMatchObject({ subject: "Re: Printer", inReplyTo: first.messageId });

  page.once("dialog", (dialog) => dialog.dismiss());
  await button(page, "Delete").click();
  await page.reload();
  await shows(page.locator("h1"), "Re: Printer");
  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Delete").click();
  await shows(subjects(page), "Printer");
});

test("stop the app, see it pending, start the app, replay, see it delivered", async () => {
  const { url, app } = await startLocalConsole();
  const page = await open(`${url}/compose`);
  app.down();
  await button(page, "Send").click();
  await shows(status(page), "pending");
  expect(await page.locator(".timeline").innerText()).toMatch(/Next attempt[\s\S]*No answer[\s\S]*On arrival · \d/);

  // The app first asks for an hour's peace, so that no retry can deliver the message before the click does.
  app.respond = answer(503, "Starting.", { "Retry-After": "3600" });
  await app.up();
  await page.getByText(/Next attempt in (59 min|1 h)/).waitFor();
  app.respond = answer(200, "Ticket 7 opened.");
  await button(page, "Replay").click();
  await shows(status(page), "delivered");
  expect(await page.locator(".timeline li").first().innerText()).toMatch(/200 accepted[\s\S]*Replay[\s\S]*Ticket 7/);
});

test("the list follows the store by itself, takes dropped files, and replays all that is parked", async () => {
  const { url, app, admin, send, local } = await startLocalConsole();
  const page = await open(url);
  const ids = [await send({ subject: "One" }), await send({ subject: "Two" })];
  await shows(subjects(page), "Two", "One");
  await shows(page.locator("#filter-delivered .count"), "2");
  expect((await page.locator(".chart title").allTextContents()).join()).toMatch(/\d delivered/);

  app.respond = verdict(422, "reject", "Not now.");
  await admin.replay({ ids });
  await shows(page.locator("td.status"), "parked", "parked");
  app.respond = answer(200);
  await button(page, "Replay all parked").click();
  await button(page, "Replay 2 messages").click();
  await shows(page.locator("#batch"), "Replayed 2 messages: 2 delivered.");
  await shows(page.locator("td.status"), "delivered", "delivered");
  await shows(page.locator("td.attempts"), "3", "3");

  await drop(page, "saved.eml", new TextDecoder().decode(message({ subject: "Dropped" })));
  await shows(page.locator("h1"), "Dropped");
  await shows(status(page), "delivered");

  await local.stop();
  await shows(page.getByRole("alert"), "The console does not answer. Is postern still running?");
});

test("paging, search, filter, reading and replay need only the keyboard", async () => {
  const { url, app, send } = await startLocalConsole();
  for (let number = 1; number <= 51; number++) await send({ subject: `Order ${number}` });
  app.respond = verdict(422, "reject", "No.");
  await send({ subject: "Order 5, again" });
  app.respond = answer(200);
  const page = await open(url);
  const press = (key) => page.keyboard.press(key);
  const go = (key) => Promise.all([page.waitForEvent("load"), press(key)]);

  await go("]");
  await shows(subjects(page), "Order 2", "Order 1");
  await go("[");
  await press("/");
  await page.keyboard.type('"order 5"');
  await shows(subjects(page), "Order 5, again", "Order 51", "Order 50", "Order 5");

  for (const key of ["ArrowDown", "j", "j", "k"]) await press(key);
  await go("Enter");
  await shows(page.locator("h1"), "Order 51");
  await go("4");
  expect(await page.locator(".headers").innerText()).toMatch(/Subject\s+Order 51/);
  await press("R");
  await shows(page.locator(".timeline strong"), "200 accepted", "200 accepted");

  await go("u");
  await shows(page.locator("a:focus"), "Order 51");
  await send({ subject: "Order 52" });
  await shows(subjects(page).first(), "Order 52");
  await shows(page.locator("a:focus"), "Order 51");

  while (!(await page.locator("#filter-bounced:focus").count())) await press("Shift+Tab");
  await go("Enter");
  await shows(subjects(page), "Order 5, again");
  await press("?");
  expect(await page.getByRole("heading", { name: "Keyboard shortcuts" }).isVisible()).toBe(true);
});

test("every view fits a narrow window, and the theme follows the system until one is chosen", async () => {
  const { url, app, send } = await startLocalConsole();
  const long = "w".repeat(300);
  app.respond = verdict(422, "reject", long);
  const draft = { from: `${long} <${long}@example.org>`, subject: long, text: long, html: long };
  const id = await send({ ...draft, attachments: [{ filename: long, content: "" }] });
  const page = await open(url, { viewport: { width: 360, height: 640 }, colorScheme: "dark" });

  const views = ["html", "text", "attachments", "headers", "source"].map((view) => `/messages/${id}?view=${view}`);
  for (const path of ["/", `/?words=x${long}`, "/compose", `/compose?answer=${id}`, ...views]) {
    await page.goto(url + path);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360);
  }

  await page.goto(url);
  expect((await page.locator(".list tbody tr").boundingBox()).y).toBeLessThan(300);

  const paper = () => page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor);
  expect(await paper()).toBe("rgb(22, 23, 28)");
  await button(page, "Switch between light and dark").click();
  await page.reload();
  expect(await paper()).toBe("rgb(255, 255, 255)");
});

test.each([
  ["a file", { html: "Hi", attachments: [{ filename: "film.mov", content: new Uint8Array(18.2 * MiB) }] }],
  ["text", { text: "A line of a log.\n> And a quote.\n".repeat(765_000) }],
  ["HTML", { html: "<p><b>A line</b> of a log.</p>\n".repeat(815_000) }],
])("25 MiB of %s gives pages of a bounded size, and downloads whole", async (_, draft) => {
  const { url, send, admin } = await startLocalConsole();
  const id = await send(draft);
  const { size } = await admin.show(id);
  expect(size / MiB).toBeGreaterThan(24.5);

  const page = await open(`${url}/messages/${id}`);
  for (const view of ["html", "text", "attachments", "headers", "source"]) {
    await page.goto(`${url}/messages/${id}?view=${view}`);
    for (const frame of page.frames()) expect((await frame.content()).length).toBeLessThan(MiB);
  }
  expect(await page.locator(".panel").innerText()).toContain("too long to show in full");
  expect((await download(page, "Download the .eml")).content.length).toBe(size);
  await button(page, "Replay").click();
  await eventually(async () => expect(await page.locator(".timeline .good").count()).toBe(2));
});
