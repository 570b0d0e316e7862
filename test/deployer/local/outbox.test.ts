import { appendFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { createSender } from "../../../app-adapters/send/index.js";
import { fromUtf8, utf8 } from "../../../core/lib/bytes.js";
import { parseMail } from "../../../core/parse-mail.js";
import { compose } from "../../../core/send/compose.js";
import { saveUrl } from "../../../deployer/commands/dev/saved-urls.js";
import { DEFAULT_OUTBOX_PORT, listen } from "../../../deployer/lib/ports.js";
import { Conversations } from "../../../deployer/local/conversations.js";
import { LocalOutbox } from "../../../deployer/local/outbox.js";
import { launch, tempFolder } from "../../support/command.js";
import { sentAs, startLocalConsole, submitLetter } from "../../support/console.js";
import { smtp } from "../../support/smtp.js";
import { eventually } from "../../support/worker.js";

const [ADA, GRACE, DESK] = ["ada@example.org", "grace@example.org", "help@example.com"];
const sent = (draft) => ({ envelope: { from: DESK, to: [ADA] }, raw: compose({ from: DESK, to: ADA, ...draft }) });

test("sent mail outlives local mode, and is paged, searched and deleted", async () => {
  const { root, write } = tempFolder();
  const first = new LocalOutbox(root);
  const kept = await Promise.all(["One", "Two", "Three"].map((subject) => first.keep(sent({ subject }), "smtp")));
  write("cut-short.json", '{"id":');
  await first.delete(kept[0].id);

  const outbox = new LocalOutbox(root);
  const subjects = (query) => outbox.list(query).messages.map(({ subject }) => subject);
  expect(subjects({})).toEqual(["Three", "Two"]);
  expect(subjects({ cursor: outbox.list({ limit: 1 }).cursor })).toEqual(["Two"]);
  expect([subjects({ search: "TWO" }), subjects({ since: kept[2].sentAt })]).toEqual([["Two"], ["Three"]]);
  expect([ADA, "da@example.org"].map((person) => subjects({ person }).length)).toEqual([2, 0]);
  expect(fromUtf8(await outbox.raw(kept[1].id))).toContain("Subject: Two");
  await expect(outbox.raw("../one")).rejects.toMatchObject({ status: 404 });
});

test("whatever is shown of a sent message finds it when pasted", async () => {
  const { root } = tempFolder();
  const first = new LocalOutbox(root);
  const people = { from: `Acme Desk <${DESK}>`, cc: "Zoë Müller <zm@bücher.example>", replyTo: "reply+1@example.com" };
  const record = await first.keep(sent({ ...people, messageId: "1@example.com" }), "api");
  await first.keep({ envelope: { from: GRACE, to: [ADA] }, raw: compose({ from: GRACE, to: ADA }) }, "api");
  const searches = [
    "<1@example.com>",
    "acme desk",
    people.from,
    "MÜLLER",
    people.cc,
    "bücher.example",
    "xn--bcher-kva",
  ];
  for (const outbox of [first, new LocalOutbox(root)]) {
    for (const query of [...searches.map((search) => ({ search })), { person: people.replyTo }, { from: "Acme" }]) {
      expect.soft(outbox.list(query).messages, JSON.stringify(query)).toEqual([record]);
    }
  }
});

test("a conversation joins both directions, in order, and outlives local mode", async () => {
  const file = join(tempFolder().root, "notes");
  const outbox = new LocalOutbox(undefined);
  const { id, messageId } = await outbox.keep(sent({ inReplyTo: "first@x" }), "api");
  appendFileSync(file, '{"cut":');
  const notes = new Conversations(file, outbox.records);
  await notes.noteArrival("reply", "2999-01-01T00:00:00Z", compose({ from: ADA, inReplyTo: messageId }));
  await notes.noteArrival("first", "2000-01-01T00:00:00Z", compose({ from: ADA, messageId: "first@x" }));
  await notes.noteArrival("other", "2000-01-01T00:00:00Z", compose({ from: ADA }));
  const turns = new Conversations(file, outbox.records).around("reply");
  expect(turns.map((turn) => turn.id)).toEqual(["first", id, "reply"]);
});

test("the console shows and answers what came by the API and by SMTP, and other sites get nothing", async () => {
  const { url, local, admin, send } = await startLocalConsole();
  const page = async (path) => (await fetch(url + path)).text();
  const newest = async () => {
    const [{ id, envelope }] = (await admin.list()).messages;
    return parseMail(await admin.raw(id), { envelope });
  };
  expect(await page("/sent")).toContain(local.sendUrl);

  const asked = await send({ from: ADA, messageId: "first@example.org" });
  const notice = { from: DESK, to: ADA, cc: [GRACE, DESK], bcc: "log@example.net", replyTo: "reply+1@in.example.com" };
  const content = { subject: "<i>Notice", text: "We are on it.", html: "<b>We</b>", references: ["first@example.org"] };
  const attachments = [{ filename: "a.txt", content: "A" }];
  const { messageId } = await createSender({ baseUrl: local.sendUrl }).send({ ...notice, ...content, attachments });
  const [{ id }] = local.outbox.list().messages;
  for (const path of ["/sent", `/sent/${id}`]) expect(await page(path)).toContain("&lt;i&gt;Notice");
  expect([await page(`/sent/${id}/html`), await page(`/sent/${id}/attachments/0`)]).toEqual([
    expect.stringContaining("<b>We</b>"),
    "A",
  ]);
  expect(await page(`/outbox/${id}`)).toBe(await page(`/sent/${id}/raw`));

  await submitLetter(`${url}/compose?answer=${asked}`, "Any news?");
  const thread = { recipient: { address: notice.replyTo }, inReplyTo: messageId };
  expect(await newest()).toMatchObject({ ...thread, from: { address: ADA }, replyText: "Any news?" });
  // Ada's copy would go to her own server, so only the app's two addresses get one.
  expect((await sentAs(url, id, GRACE).reply("Me too.", { all: "" })).notice).toBe("Sent 2 messages: 2 delivered.");
  expect(await newest()).toMatchObject({ from: { address: GRACE }, cc: [{ address: ADA }, { address: DESK }] });
  await sentAs(url, id, "log@example.net").press("out-of-office");
  expect(await newest()).toMatchObject({ ...thread, kind: "auto-reply", envelope: { from: "" } });
  await sentAs(url, id, GRACE).press("bounce");
  expect(await newest()).toMatchObject({
    envelope: { from: "", to: DESK },
    bounce: { recipients: [{ address: GRACE }], original: { messageId, replyTo: [{ address: notice.replyTo }] } },
  });
  expect(await page(`/conversations/${asked}`)).toMatch(
    /on fire.*We are on it.*Any news.*Me too.*office.*not be deliv/s,
  );

  expect(await smtp(local.outboxPort, DESK, [ADA], utf8("Subject: Bare\r\n\r\n.\r\n"))).toMatch(/^250/);
  const [bare] = local.outbox.list().messages;
  expect(await page(`/outbox/${bare.id}`)).toBe(`Message-ID: <${bare.messageId}>\r\nSubject: Bare\r\n\r\n.\r\n`);

  const headers = { Origin: "http://localhost:3000" };
  const body = JSON.stringify({ from: DESK, to: ADA, subject: "Hi", text: "Hi" });
  const sending = await fetch(`${local.sendUrl}/accounts/a/email/sending/send`, { method: "POST", headers, body });
  expect([sending.status, (await fetch(`${url}/outbox`, { headers })).status]).toEqual([403, 403]);
  expect(local.outbox.count).toBe(2);
});

test("when the usual port is taken, dev says so and goes on", async () => {
  const server = createServer();
  onTestFinished(() => void server.close());
  // If this fails, another program has it already.
  await listen(server, DEFAULT_OUTBOX_PORT).catch(() => {});
  const { seen } = launch("dev --url http://127.0.0.1:1/ --smtp-port 0 --port 0", { cwd: tempFolder().root });
  await eventually(() => expect(seen.stderr).toContain("Try:"));
  const [, port] = /Port 1025 is in use, so the outbox takes SMTP on (\d+)/.exec(seen.stderr);
  expect(await smtp(Number(port), DESK, [ADA], utf8("Subject: Hi\r\n\r\nHi\r\n"))).toMatch(/^250/);
});

test.each([
  ["development", "POSTERN_SEND_URL=http://127.0.0.1:1/client/v4\n", true],
  ["development", "POSTERN_SEND_URL=https://gateway.example/v4\n", false],
  ["production", "", false],
])("the URL in the %s file %j is replaced: %s", (name, before, isSaved) => {
  const quiet = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => quiet.mockRestore());
  const { root, read } = tempFolder({ [`.env.${name}`]: before });
  const url = "http://127.0.0.1:2/client/v4";
  saveUrl({ name, project: { root } }, "POSTERN_SEND_URL", url);
  expect(read(`.env.${name}`)).toEqual(isSaved ? expect.stringContaining(url) : before);
});
