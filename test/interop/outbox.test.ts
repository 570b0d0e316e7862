import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { createTransport } from "nodemailer";
import { expect, test } from "vitest";
import { parseMail } from "../../core/parse-mail.js";
import { IN_A_TERMINAL, launch, tempFolder } from "../support/command.js";
import { startLocalConsole } from "../support/console.js";
import { eventually } from "../support/worker.js";
import { shows, useBrowser } from "./browser.js";

const open = useBrowser();

const SMTPLIB = `
import smtplib, sys
from email.message import EmailMessage
message = EmailMessage()
message["From"], message["To"], message["Bcc"] = "app@example.com", "ada@example.org", "log@example.net"
message["Subject"] = "Gr\\u00fc\\u00dfe"
message.set_content("By Python.")
with smtplib.SMTP("127.0.0.1", int(sys.argv[1]), local_hostname="localhost") as smtp:
    smtp.send_message(message)
`;

test("Nodemailer, with a login, and Python's smtplib, without one, deliver to the outbox", async () => {
  const { local, outbox } = await startLocalConsole();
  const mailer = createTransport({ host: "127.0.0.1", port: local.outboxPort, auth: { user: "any", pass: "thing" } });
  const people = { from: "app@example.com", to: "ada@example.org", bcc: "log@example.net" };
  await mailer.sendMail({ ...people, subject: "Grüße", text: "By Node." });
  await promisify(execFile)("python3", ["-c", SMTPLIB, String(local.outboxPort)]);

  const { messages } = await outbox.list();
  const record = { via: "smtp", subject: "Grüße", envelope: { from: people.from, to: [people.to, people.bcc] } };
  expect(messages).toMatchObject([record, record]);
  const mails = await Promise.all(messages.map(async ({ id }) => parseMail(await outbox.raw(id))));
  expect(mails.map(({ replyText }) => replyText)).toEqual(["By Python.", "By Node."]);
});

test("in the demo, a whole conversation lands on one ticket", async () => {
  const demo = launch("demo --smtp-port 0 --port 0", { cwd: tempFolder().root, env: IN_A_TERMINAL });
  const shown = (pattern) => eventually(() => pattern.exec(demo.seen.stdout)[1]);
  const [url, desk] = [await shown(/Console +(\S+)/), await shown(/Tickets +(\S+)/)];
  const page = await open(`${url}/compose`);
  const press = (name, on = page) =>
    Promise.all([on.waitForEvent("load"), on.getByRole("button", { name, exact: true }).click()]);
  const follow = (link) => Promise.all([page.waitForEvent("load"), link.click()]);
  async function write(text) {
    await page.getByLabel("Text").fill(text + (await page.getByLabel("Text").inputValue()));
    await press("Send");
  }
  async function openLatestSent() {
    await follow(page.locator("#filter-sent"));
    await follow(page.getByRole("link", { name: "Re: Scanner" }).first());
  }

  await page.getByLabel("Cc").fill("Grace <grace@example.org>");
  await page.getByLabel("Subject").fill("Scanner");
  await write("It eats paper.");
  const request = page.url();
  await openLatestSent();
  expect(await page.locator("#panel").innerText()).toContain("We have opened ticket #3.");
  await press("Reply");
  await write("And staples.");

  await page.goto(request);
  await follow(page.getByRole("link", { name: "Answer" }));
  await write("Any news?");

  const ticket = await open(`${desk}/tickets/3`);
  await ticket.getByLabel("Answer").fill("Please restart it.");
  await press("Send", ticket);
  await openLatestSent();
  await page.getByLabel("As").selectOption("grace@example.org");
  await press("Reply all");
  await write("That worked.");
  for (const robot of ["Out of office", "Bounce"]) {
    await openLatestSent();
    await press(robot);
  }

  await ticket.reload();
  const posts = ["It eats paper.", "And staples.", "Any news?", "Please restart it.", "That worked."];
  await shows(ticket.locator(".postern-mail > div"), ...posts);
  await shows(ticket.locator("article small").last(), "grace@example.org");
  await shows(ticket.locator("mark"), "Not delivered to ada@example.org");
  expect((await fetch(`${desk}/tickets/4`)).status).toBe(404);

  await follow(page.getByRole("link", { name: "Read it all" }));
  const [first, ...rest] = posts;
  const robots = [expect.stringContaining("out of the office"), expect.stringContaining("could not be delivered")];
  await shows(page.locator(".transcript pre"), first, expect.stringContaining("ticket #3"), ...rest, ...robots);

  await page.setViewportSize({ width: 360, height: 640 });
  const width = () => page.evaluate(() => document.documentElement.scrollWidth);
  expect(await width()).toBe(360);
  await page.goto(`${url}/sent`);
  await openLatestSent();
  expect(await width()).toBe(360);
});
