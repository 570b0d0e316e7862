// Three jobs, in local mode and for a deployed Worker: an address from start to end, an answer that never came, held mail.
import { describe, expect, test } from "vitest";
import { AdminClient } from "../../core/client/client.js";
import { at } from "../support/addresses.js";
import { startDeployedConsole, startLocalConsole } from "../support/console.js";
import { startSending } from "../support/sending.js";
import { ADMIN_TOKEN, eventually, message } from "../support/worker.js";
import { shows, useBrowser } from "./browser.js";
import { button, going, link, status, subjects } from "./console-page.js";

const open = useBrowser();
const [ADA, GRACE, AUDIT] = ["ada@example.org", "grace@example.org", "audit@example.net"];
const CONFIG = { keep: true, managed: true, sending: true, delivery_events: true, catch_all: ["in.example.com"] };
const NO_SUCH_USER = "550 5.1.1 No such user here";

async function local() {
  const { url, local, admin, send } = await startLocalConsole({ ...CONFIG, url: undefined, on_failure: undefined });
  return {
    url,
    admin,
    clientWith: (token) => new AdminClient({ url: local.admin.url, token }),
    receive: (to, draft) => send({ to, ...draft }, { to }),
    async bounce(id, recipient) {
      await eventually(async () => expect((await admin.show(id)).recipients[0].status).toBe("delivered"));
      await local.report(await admin.show(id), [{ recipient, status: "bounced", reason: NO_SUCH_USER }]);
    },
  };
}

async function deployed() {
  const store = await startSending(CONFIG);
  const { admin, clientWith } = store;
  return {
    url: await startDeployedConsole({ url: store.url, token: ADMIN_TOKEN }),
    admin,
    clientWith,
    async receive(to, draft) {
      await store.receive(message({ to, ...draft }), to);
      return (await admin.list()).messages[0].id;
    },
    async bounce(id, bounced) {
      const { messageId, recipients } = await admin.show(id);
      const fateOf = (address) =>
        address === bounced ? { status: "bounced", reason: NO_SUCH_USER } : { status: "delivered" };
      await store.tell(...recipients.map(({ address }) => ({ messageId, recipient: address, ...fateOf(address) })));
    },
  };
}

const follow = (page, name) => going(page, () => link(page, name).first().click());
const press = (page, name) => going(page, () => button(page, name).click());

describe.each([
  ["local mode", local],
  ["a deployed Worker", deployed],
])("%s", (_, start) => {
  test("make an address, copy its token, see its mail, change what it may send, and close it", async () => {
    const { url, admin, clientWith, receive } = await start();
    const page = await open(url, { permissions: ["clipboard-read", "clipboard-write"] });
    page.on("dialog", (dialog) => dialog.accept());
    await follow(page, "Addresses");
    await follow(page, "New address");
    await page.getByRole("textbox", { name: "Address" }).fill(at("agent+*"));
    await press(page, "Make address");
    await button(page, "Copy token").click();
    await shows(page.locator(".toast"), "Copied.");
    const agent = clientWith(await page.evaluate(() => navigator.clipboard.readText()));
    const { address, send } = await agent.address();
    expect([await page.locator("h1").textContent(), send]).toEqual([address, "none"]);

    await admin.addresses.create({ address: at("other") });
    await receive(at("other"), { subject: "For another" });
    await receive(address, { subject: "For the agent" });
    await follow(page, "Its received mail");
    await shows(subjects(page), "For the agent");

    await follow(page, "Addresses");
    await follow(page, address);
    expect(await page.content()).not.toContain("pa_");
    await page.getByRole("radio", { name: "Replies" }).check();
    await page.getByLabel("Always allowed", { exact: true }).fill(`${ADA}, *@example.com`);
    await page.getByLabel("Recipients an hour").fill("5");
    await press(page, "Save");
    const settings = { send: "reply", allow: [ADA, "*@example.com"], maxSentPerHour: 5, expiresAt: null };
    expect(await agent.address()).toMatchObject(settings);

    await press(page, "Close");
    await shows(page.locator(".standing .badge"), "closed");
    await expect(agent.address()).rejects.toMatchObject({ status: 401 });
    await press(page, "Erase its mail");
    expect((await admin.list()).messages).toMatchObject([{ subject: "For another" }]);
    await follow(page, "Addresses");
    await shows(page.locator("td.address"), at("other"));
    await follow(page, "Show closed ones");
    await shows(page.locator("td.status"), "open", "erased");
  });

  test("find the answer that a customer never got, see each recipient's fate, and read the thread", async () => {
    const { url, admin, receive, bounce } = await start();
    const { address } = await admin.addresses.create({ address: at("help") });
    const question = "Our invoice for November shows the wrong VAT number.";
    const asked = await receive(address, {
      from: `Ada Okafor <${ADA}>`,
      cc: GRACE,
      subject: "Invoice",
      text: question,
    });
    const { id, messageId } = await admin.reply(asked, { text: `Here is a new one.\n\n> ${question}`, all: true });
    await admin.send({ from: address, to: GRACE, subject: "Newsletter", text: "News." });
    await bounce(id, ADA);
    await receive(address, { from: GRACE, subject: "Re: Invoice", text: "Ada has not got it.", inReplyTo: messageId });

    const page = await open(url);
    await follow(page, "Sent");
    await shows(subjects(page), "Newsletter", "Re: Invoice");
    await page.getByRole("searchbox").fill("okafor ada");
    await shows(subjects(page), "Re: Invoice");
    await shows(page.locator("td.status, td.trouble"), "bounced", `${ADA}: ${NO_SUCH_USER}`);
    await follow(page, "Re: Invoice");
    await shows(page.locator(".fates :is(bdi, strong, pre)"), ADA, "bounced", NO_SUCH_USER, GRACE, "delivered");
    await follow(page, "Read it all");
    await shows(page.locator(".transcript pre"), question, "Here is a new one.", "Ada has not got it.");
  });

  test("see why mail is held, read what would go and to whom, and approve or discard it", async () => {
    const { url, admin, clientWith } = await start();
    const agent = clientWith((await admin.addresses.create({ address: at("agent"), send: "approve" })).token);
    const attachments = [{ filename: "quote.txt", content: "12 chairs" }];
    const quote = await agent.send({ to: ADA, bcc: AUDIT, subject: "Quote", text: "As agreed.", attachments });
    await agent.send({ to: GRACE, subject: "Passwords", text: "Here they all are." });

    const page = await open(url);
    page.on("dialog", (dialog) => dialog.accept());
    await follow(page, "Held 2");
    await shows(subjects(page), "Passwords", "Quote");
    await follow(page, "Passwords");
    await press(page, "Discard");
    await shows(subjects(page), "Quote");

    await follow(page, "Quote");
    await shows(
      page.locator("#approval p"),
      `This mail is held. ${quote.reason}`,
      `Approving sends its text and 1 attachment to ${ADA}, ${AUDIT} (a blind copy).`,
    );
    await shows(page.locator("#panel pre"), "As agreed.");
    await press(page, "Approve and send");
    await shows(status(page), "sent");
    await shows(page.locator("#approval p, #filter-held"));
    const recipients = [ADA, AUDIT].map((address) => ({ address, messageId: expect.any(String) }));
    expect((await agent.list({ sent: true })).messages).toMatchObject([{ id: quote.id, status: "sent", recipients }]);
  });
});
