// The whole round: SMTP, the Worker in workerd, the built example, the outbox, and SMTP again.
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { createReplies } from "../../app-adapters/replies/index.js";
import { eventNotice } from "../../core/admin/event-notice.js";
import { AdminClient } from "../../core/client/client.js";
import { hmac } from "../../core/lib/crypto.js";
import { parseMail } from "../../core/parse-mail.js";
import { webhookHeaders } from "../../core/protocol/standard-webhooks.js";
import { compose } from "../../core/send/compose.js";
import { localConsole } from "../../deployer/console/start-console.js";
import { builtFile } from "../../deployer/lib/package-files.js";
import { startLocalMode } from "../../deployer/local/local-mode.js";
import { injectOverSmtp } from "../../deployer/local/smtp-client.js";
import { DAY, setClock } from "../app-adapters/replies/support.js";
import { sentAs } from "../support/console.js";
import { eventually } from "../support/worker.js";

const [ADA, GRACE, DOMAIN] = ["ada@example.org", "grace@example.org", "in.example.com"];
const STAFF = "staff@acme.example";
const ANSWER =
  "It works again.\n\nOn Mon, 4 Jan 2027 at 09:30, Acme <acme@in.example.com> wrote:\n> We have opened a ticket.";
let helpdesk;
let local;

beforeAll(async () => {
  const { startHelpdesk } = await import(pathToFileURL(builtFile("helpdesk.js")).href);
  helpdesk = await startHelpdesk({
    domain: DOMAIN,
    ingressSecret: "ingress",
    replySecret: "reply",
    log() {},
    sendUrl: () => local.sendUrl,
  });
  local = await startLocalMode({
    config: { url: `${helpdesk.url}/inbound` },
    secret: "ingress",
    smtpPort: 0,
    beside: localConsole(0),
  });
});
afterAll(() => Promise.all([local?.stop(), helpdesk?.stop()]));

const send = (to, { from = ADA, mailFrom = from, ...draft } = {}) =>
  injectOverSmtp(
    local.smtpPort,
    { from: mailFrom, to },
    compose({ from, to, subject: "Printer", text: ANSWER, ...draft }),
  );
const store = () => new AdminClient(local.admin);
const counts = async () => ({
  tickets: helpdesk.tickets.all.length,
  sent: (await store().count({ sent: true })).count,
});

const lastSentId = async () => (await store().list({ sent: true })).messages[0].id;
const lastSent = async () => parseMail(await store().raw(await lastSentId()));
const pathOf = ({ id }) => `${helpdesk.url}/tickets/${id}`;
const pageOf = async (ticket) => (await fetch(pathOf(ticket))).text();
const answerAsAgent = (ticket, origin = helpdesk.url, key = crypto.randomUUID()) =>
  fetch(pathOf(ticket), {
    method: "POST",
    headers: { origin },
    body: new URLSearchParams({ text: "Restart it.", key }),
  });

async function openTicket(draft) {
  const before = await counts();
  await send(`acme@${DOMAIN}`, draft);
  expect(await counts()).toEqual({ tickets: before.tickets + 1, sent: before.sent + 1 });
  const confirmation = await lastSent();
  const { messageId, references, replyTo } = confirmation;
  const thread = { inReplyTo: messageId, references: [...references, messageId] };
  return { ticket: helpdesk.tickets.all.at(-1), confirmation, address: replyTo[0].address, thread };
}

test("mail opens a ticket in the tenant it was addressed to, and is confirmed in its thread", async () => {
  const { ticket, confirmation } = await openTicket({ to: `globex@${DOMAIN}`, messageId: "first@example.org" });
  expect(ticket).toMatchObject({ tenant: "acme", subject: "Printer", request: { author: ADA, verified: true } });
  expect(confirmation).toMatchObject({
    to: [{ address: ADA }],
    subject: "Re: Printer",
    kind: "auto-reply",
    messageId: expect.not.stringMatching(/^msg\./),
    inReplyTo: "first@example.org",
    references: ["first@example.org", expect.stringMatching(/^msg\./)],
  });
});

test.each([
  ["both carriers", ({ address, thread }) => send(address, thread)],
  ["the address alone", ({ address }) => send(address)],
  ["the address upper-cased", ({ address }) => send(address.toUpperCase())],
  ["References alone", ({ thread }) => send(`acme@${DOMAIN}`, thread)],
  ["References, and a truncated address", ({ address, thread }) => send(address.replace(/.{4}@/, "@"), thread)],
])("an answer with %s becomes a comment of its new text", async (_how, answer) => {
  const opened = await openTicket();
  const before = await counts();
  expect((await answer(opened)).outcome).toBe("delivered");
  expect(opened.ticket.comments).toMatchObject([{ author: ADA, text: "It works again." }]);
  expect(await counts()).toEqual(before);
});

test("an answer that is typed into the agent's message, with no sign of it, becomes the comment", async () => {
  const { ticket, address } = await openTicket();
  await answerAsAgent(ticket);
  const header = `From: Acme <acme@${DOMAIN}>\nSent: 4 January 2027 09:30\nTo: ${ADA}\nSubject: Printer`;
  await send(address, { subject: "Re: Printer", text: `No luck.\n\n${header}\n\nRestart it. Did that twice.` });
  expect(ticket.comments.at(-1).text).toBe("No luck.\n\nDid that twice.");
  expect(await (await fetch(pathOf(ticket))).text()).toContain("Did that twice.");
});

test.each([
  [
    "a changed token",
    ({ address }) => send(address.replace(/(?<=\+.{12})./, (letter) => (letter === "a" ? "b" : "a"))),
  ],
  ["a truncated token", ({ address }) => send(address.replace(/.@/, "@"))],
  ["a stranger's From", ({ address, thread }) => send(address, { ...thread, from: "eve@example.org" })],
])("an answer with %s bounces", async (_how, answer) => {
  const opened = await openTicket();
  expect(await answer(opened)).toMatchObject({ outcome: "bounced", reason: expect.stringContaining("not yours") });
  expect(opened.ticket.comments).toEqual([]);
});

test("an answer with an expired token bounces, where a younger one is taken", async () => {
  const { ticket } = await openTicket();
  const answerAfter = async (days) => {
    setClock(Date.now() - days * DAY);
    const address = await createReplies({ secret: "reply", domain: DOMAIN }).address(ticket.id);
    vi.useRealTimers();
    return (await send(address)).outcome;
  };
  expect([await answerAfter(31), await answerAfter(29)]).toEqual(["bounced", "delivered"]);
  expect(ticket.comments).toHaveLength(1);
});

test("an answer readdressed to another tenant is that tenant's new ticket", async () => {
  const { ticket, thread } = await openTicket();
  await send(`globex@${DOMAIN}`, thread);
  expect(ticket.comments).toEqual([]);
  expect(helpdesk.tickets.all.at(-1).tenant).toBe("globex");
});

test.each([
  ["marked as one", { headers: { "Auto-Submitted": "auto-replied" } }, 0],
  ["known by its subject", { subject: "Automatic reply: Printer" }, 0],
  ["with no mark at all", {}, 1],
])("an out-of-office %s ends after one round, at Reply-To or at From", async (_how, draft, comments) => {
  for (const pick of [({ replyTo }) => replyTo[0], ({ from }) => from]) {
    const { ticket, confirmation, thread } = await openTicket();
    const before = await counts();
    expect((await send(pick(confirmation).address, { ...thread, ...draft })).outcome).toBe("delivered");
    expect(await counts()).toEqual(before);
    expect(ticket.comments).toHaveLength(comments);
  }
});

test("a responder with a null sender that keeps no thread gets no confirmation", async () => {
  const { sent } = await counts();
  expect((await send(`acme@${DOMAIN}`, { mailFrom: "" })).outcome).toBe("delivered");
  expect(await counts()).toMatchObject({ sent });
});

test("a colleague in Cc joins by a reply-all with no token, or with the requester's, and a stranger does not", async () => {
  const { ticket, address } = await openTicket({ cc: GRACE, messageId: "joined@example.org" });
  await send(`acme@${DOMAIN}`, { from: GRACE, references: ["joined@example.org"] });
  await send(address, { from: GRACE });
  await send(`acme@${DOMAIN}`, { from: "eve@example.org", references: ["joined@example.org"] });
  expect(ticket.comments).toMatchObject([{ author: GRACE }, { author: GRACE }]);
});

test("one reply to the token's address, with the desk in Cc, is posted once", async () => {
  const { ticket, address, thread } = await openTicket();
  const raw = compose({ from: ADA, to: address, cc: `acme@${DOMAIN}`, text: ANSWER, ...thread });
  const before = await counts();
  for (const to of [address, `acme@${DOMAIN}`]) await injectOverSmtp(local.smtpPort, { from: ADA, to }, raw);
  expect([ticket.comments.length, await counts()]).toEqual([1, before]);
});

test("a forward by the staff names its requester, whom the agent answers, and a bounce marks the ticket", async () => {
  const text = `Yours.\n\nBegin forwarded message:\n\nFrom: Grace <${GRACE}>\nSubject: Toner\nTo: ${ADA}\n\nWe are out.`;
  const { ticket, confirmation } = await openTicket({ from: STAFF, subject: "Fwd: Toner", text });
  expect([ticket.requester, confirmation.to[0].address]).toEqual([GRACE, STAFF]);
  expect(await pageOf(ticket)).toContain(`Answer to ${GRACE}, ${STAFF} <`);
  expect((await answerAsAgent(ticket, "http://localhost:3000")).status).toBe(403);
  await answerAsAgent(ticket);
  expect(await lastSent()).toMatchObject({
    to: [{ address: GRACE }],
    cc: [{ address: STAFF }],
    text: expect.stringContaining("Restart it."),
  });
  await sentAs(local.consoleUrl, await lastSentId(), GRACE).press("bounce");
  expect([...ticket.undelivered]).toEqual([GRACE]);
  expect(ticket.comments).toHaveLength(1);
});

test.each([
  ["a customer", ADA],
  ["another tenant's staff", "staff@globex.example"],
])("a forward by %s is their own question, and its author gets no answer", async (_, from) => {
  const invoice = compose({ from: "scam@example.net", to: from, subject: "Invoice", text: "Pay now." });
  const attachments = [{ filename: "invoice.eml", contentType: "message/rfc822", content: invoice }];
  const { ticket } = await openTicket({ from, subject: "Fwd: Invoice", text: "Is this a scam?", attachments });
  expect([ticket.request.mail.forwarded.from.address, ticket.requester]).toEqual(["scam@example.net", from]);
  expect(await pageOf(ticket)).toContain(`Answer to ${from} <`);
  await answerAsAgent(ticket);
  expect(await lastSent()).toMatchObject({ to: [{ address: from }], cc: [] });
});

test("a colleague in To is on the ticket, and a double click sends one answer", async () => {
  const raw = compose({ from: ADA, to: [`acme@${DOMAIN}`, GRACE], subject: "Printer", text: "Help." });
  await injectOverSmtp(local.smtpPort, { from: ADA, to: `acme@${DOMAIN}` }, raw);
  const ticket = helpdesk.tickets.all.at(-1);
  const [, key] = /name="key" value="([^"]+)"/.exec(await pageOf(ticket));
  await Promise.all([1, 2].map(() => answerAsAgent(ticket, helpdesk.url, key)));
  expect([ticket.comments.length, (await lastSent()).cc]).toMatchObject([1, [{ address: GRACE }]]);
});

test("a replay opens no second ticket", async () => {
  const { ticket } = await openTicket();
  const admin = new AdminClient(local.admin);
  await admin.replay({ ids: [ticket.request.mail.id] });
  await eventually(async () =>
    expect(await admin.show(ticket.request.mail.id)).toMatchObject({ status: "delivered", attemptCount: 2 }),
  );
  expect(helpdesk.tickets.all.at(-1)).toBe(ticket);
});

test("a reply that is only a file shows the file, and none of the history", async () => {
  const { ticket, address, confirmation } = await openTicket({ text: "Help." });
  const text = `On Mon, 4 Jan 2027 at 09:30, Acme <acme@${DOMAIN}> wrote:\n> ${confirmation.text}`;
  await send(address, { subject: "Re: Printer", text, attachments: [{ filename: "photo.png", content: "png" }] });
  const page = await pageOf(ticket);
  expect([ticket.comments[0].text, page.includes("photo.png"), page.includes("We have opened")]).toEqual([
    "",
    true,
    false,
  ]);
});

test("a delivery event marks the ticket of the mail that failed", async () => {
  const { ticket, confirmation } = await openTicket();
  for (const [recipient, status] of [
    [GRACE, "deferred"],
    [ADA, "bounced"],
  ]) {
    const body = JSON.stringify(eventNotice({ messageId: confirmation.messageId, recipient, status }));
    const headers = await webhookHeaders(`event_${status}`, (prefix) =>
      hmac("ingress", Buffer.concat([prefix, Buffer.from(body)])),
    );
    expect((await fetch(`${helpdesk.url}/inbound`, { method: "POST", headers, body })).status).toBe(200);
  }
  expect([...ticket.undelivered]).toEqual([ADA]);
});

test("the pages show mail safely, with its pictures and files", async () => {
  const attachments = [
    { filename: "a.png", contentType: "image/png", contentId: "a", content: "png" },
    { filename: "b.html", contentType: "text/html", content: "<script></script>" },
  ];
  const { ticket } = await openTicket({ subject: "<script>", html: '<img src="cid:a" onerror="x()">', attachments });
  const [list, page] = await Promise.all([helpdesk.url, pathOf(ticket)].map(async (url) => (await fetch(url)).text()));
  expect(list).toContain("&lt;script&gt;");
  expect(page).toContain(`src="/tickets/${ticket.id}/files/0/0"`);
  expect(page).not.toMatch(/<script|onerror/);
  const { headers } = await fetch(`${pathOf(ticket)}/files/0/1`);
  expect([headers.get("Content-Type"), headers.get("Content-Disposition")]).toEqual([
    "application/octet-stream",
    "attachment",
  ]);
});
