// An operator's three jobs among 3,000 messages: find one, replay exactly the right ones, erase exactly one person.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createInbox, reject } from "../../app-adapters/index.js";
import { createSite, SECRET as SITE_SECRET, toml } from "../deployer/site.js";
import { through } from "../support/app.js";
import { tempFolder } from "../support/command.js";
import { startLocalConsole } from "../support/console.js";
import { ENVELOPE, eventually, message, SECRET } from "../support/worker.js";
import { shows, useBrowser } from "./browser.js";
import { button, download, going, link, subjects } from "./console-page.js";

const open = useBrowser();
const [TOTAL, IN_OUTAGE, AT_ONCE] = [3000, 60, 12];
const patience = { timeout: 15 * 60_000 };

const NEEDLE = { from: "Zoë Müller <zm@bücher.example>", subject: "Straße  gesperrt", messageId: "needle@example.org" };
/** The oldest, so that a search has to pass all the others. */
const SPECIAL = [
  NEEDLE,
  { from: "Ada <ada@example.org>", subject: "From Ada" },
  { cc: "ada@example.org", subject: "Copy to Ada" },
  { from: "nada@example.org", subject: "From Nada" },
  { subject: "Unwanted" },
];
const numbered = (name, count) => Array.from({ length: count }, (_, n) => ({ subject: `${name} ${n}` }));

function createApp(secret) {
  const app = { isDown: false, handled: [], fetch: (request) => (app.isDown ? badGateway() : inbox.fetch(request)) };
  const badGateway = () => new Response("Upstream timed out", { status: 502 });
  const inbox = createInbox({ secret }).mailbox("*", ({ subject }) =>
    subject === "Unwanted" ? reject("No such ticket.") : void app.handled.push(subject),
  );
  return app;
}

async function fill(app, receive) {
  async function sendAll(drafts) {
    const queue = drafts.values();
    const from = "bounces@example.net";
    const sender = async () => {
      for (const draft of queue) await receive({ ...ENVELOPE, from }, message({ from, ...draft }));
    };
    await Promise.all(Array.from({ length: AT_ONCE }, sender));
  }
  await sendAll(SPECIAL);
  await sendAll(numbered("Order", TOTAL - SPECIAL.length - IN_OUTAGE));
  app.isDown = true;
  await sendAll(numbered("Outage", IN_OUTAGE));
  Object.assign(app, { isDown: false, handled: [] });
}

async function doTheJobs(url, app) {
  const page = await open(url);
  const [total, search] = [page.locator("#total"), page.getByRole("searchbox")];
  const press = (name) => going(page, () => button(page, name).click());
  await shows(total, "3,000 messages");

  for (const pasted of ["<needle@example.org>", "MÜLLER", NEEDLE.from, "xn--bcher-kva.example", "strasse gesperrt"]) {
    await search.fill("upstream timed out");
    await shows(total, "60 messages");
    await search.fill(pasted);
    await shows(subjects(page), expect.stringMatching(/^Straße +gesperrt$/));
  }
  expect(await page.locator("td.from").innerText()).toMatch(/^Zoë Müller <zm@/);

  // The message that the app chose to reject has bounced too, and stays so.
  await going(page, () => link(page, "Show the list").click());
  await press("Replay bounced mail");
  await button(page, "Replay 60 messages").dblclick();
  await shows(page.locator("#batch"), "Replayed 60 messages: 60 delivered.");
  await shows(page.locator("#filter-delivered .count"), "2,999");
  const outage = numbered("Outage", IN_OUTAGE).map(({ subject }) => subject);
  expect(app.handled.toSorted()).toEqual(outage.toSorted());

  await page.goto(url);
  expect(await page.locator(".warnings").innerText()).toBe("");
  await page.getByLabel("Person").fill("ada@example.org");
  await shows(total, "2 messages");
  await page.getByLabel("Select all that match").check();
  await press("Export");
  const { root } = tempFolder();
  execFileSync("tar", ["-xzf", "-", "-C", root], { input: (await download(page, "Export 2 messages")).content });
  const { messages } = JSON.parse(readFileSync(join(root, "index.json"), "utf8"));
  expect(messages.map(({ subject }) => subject).toSorted()).toEqual(["Copy to Ada", "From Ada"]);
  expect(readdirSync(root)).toHaveLength(3);
  for (const { file, size } of messages) expect(readFileSync(join(root, file))).toHaveLength(size);

  await going(page, () => link(page, "Back").click());
  await page.getByLabel("Select all that match").check();
  await press("Delete");
  await button(page, "Delete 2 messages").click();
  await shows(page.locator("#batch"), "Deleted 2 messages.");
  await page.goto(`${url}/?search=ada@example.org`);
  await shows(subjects(page), "From Nada");
  await shows(page.locator("#filter-all .count"), "2,998");
}

test("in local mode", patience, async () => {
  const { url, app: server, local } = await startLocalConsole({ on_failure: "bounce", drain_per_minute: 6000 });
  const app = createApp(SECRET);
  server.respond = through(app.fetch);
  await fill(app, local.receive);
  await doTheJobs(url, app);
});

test("through postern console, against the uploaded Worker", patience, async () => {
  const settings = `store = true\non_failure = "bounce"\ndrain_per_minute = 6000\naddresses = ["${ENVELOPE.to}"]`;
  const site = await createSite({ "postern.toml": toml(settings) });
  const app = createApp(SITE_SECRET);
  site.cloudflare.servesWorkersDev = true;
  site.cloudflare.hosts.set("app.example.com", app.fetch);
  await site.succeeds("deploy");
  await fill(app, site.cloudflare.receive);

  const { child, seen, finished } = site.start("console --env production --port 0");
  await eventually(() => expect(seen.stdout, seen.stderr).toMatch(/^http.*\n/));
  await doTheJobs(seen.stdout.trim(), app);
  child.kill("SIGINT");
  await finished;
});
