import { readdirSync } from "node:fs";
import { createServer } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { createSender } from "../../../app-adapters/send/index.js";
import { fromUtf8, utf8 } from "../../../core/lib/bytes.js";
import { pause } from "../../../core/lib/time.js";
import { parseMail } from "../../../core/parse-mail.js";
import { compose } from "../../../core/send/compose.js";
import { saveUrl } from "../../../deployer/commands/dev/saved-urls.js";
import { DEFAULT_OUTBOX_PORT, listen } from "../../../deployer/lib/ports.js";
import { launch, tempFolder } from "../../support/command.js";
import { sentAs, startLocalConsole, submitLetter } from "../../support/console.js";
import { smtp } from "../../support/smtp.js";
import { eventually } from "../../support/worker.js";

const [ADA, GRACE, DESK] = ["ada@example.org", "grace@example.org", "help@example.com"];
const sent = (draft) => ({ envelope: { from: DESK, to: [ADA] }, raw: compose({ from: DESK, to: ADA, ...draft }) });

test("sent mail outlives local mode, and is paged, searched and deleted", async () => {
  const options = { data: tempFolder().root };
  const first = await startLocalConsole({}, options);
  const ids = [];
  for (const subject of ["One", "Two", "Three"]) ids.push(await first.local.keep(sent({ subject }), "smtp"));
  await first.admin.delete(ids[0]);
  await first.local.stop();

  const { outbox, send } = await startLocalConsole({}, options);
  const received = await send();
  const subjects = async (query) => (await outbox.list(query)).messages.map(({ subject }) => subject);
  expect(await subjects({})).toEqual(["Three", "Two"]);
  const { cursor, messages } = await outbox.list({ limit: 1 });
  expect(await subjects({ cursor })).toEqual(["Two"]);
  expect([await subjects({ search: "TWO" }), await subjects({ since: messages[0].sentAt })]).toEqual([
    ["Two"],
    ["Three"],
  ]);
  expect([await subjects({ person: ADA }), await subjects({ person: "da@example.org" })]).toEqual([
    ["Three", "Two"],
    [],
  ]);
  expect(fromUtf8(await outbox.raw(ids[1]))).toContain("Subject: Two");
  for (const id of ["../one", ids[0], received]) await expect(outbox.raw(id)).rejects.toMatchObject({ status: 404 });
});

test("whatever is shown of a sent message finds it when pasted, in the outbox as in the store", async () => {
  const { local, outbox, admin } = await startLocalConsole();
  const people = { from: `Acme Desk <${DESK}>`, cc: "Zoë Müller <zm@bücher.example>", replyTo: "reply+1@example.com" };
  const id = await local.keep(sent({ ...people, messageId: "1@example.com" }), "api");
  await local.keep({ envelope: { from: GRACE, to: [ADA] }, raw: compose({ from: GRACE, to: ADA }) }, "api");
  const searches = [
    "<1@example.com>",
    "acme desk",
    people.from,
    "MÜLLER",
    people.cc,
    "bücher.example",
    "xn--bcher-kva",
  ];
  const others = [{ person: people.replyTo }, { from: "Acme" }, { words: "muller zoe" }];
  for (const query of [...searches.map((search) => ({ search })), ...others]) {
    for (const { messages } of [await outbox.list(query), await admin.list({ ...query, sent: true })]) {
      expect.soft(messages, JSON.stringify(query)).toMatchObject([{ id }]);
    }
  }
});

test("SMTP mail keeps its bytes and its Message-ID, whatever its size, sender and number of recipients", async () => {
  const { local, outbox, admin } = await startLocalConsole({ sending: true, send_from: DESK });
  const to = Array.from({ length: 60 }, (_, at) => `reader${at}@example.org`);
  const head = "Message-ID: <own@elsewhere.example>\r\nReferences: <a@x> <b@x>\r\nSubject: Large\r\n\r\n";
  const raw = Buffer.from(head + `caf\xe9 ${"x".repeat(900)}\r\n`.repeat(7000), "latin1");
  expect(await smtp(local.outboxPort, "", to, raw)).toMatch(/^250/);

  const { messages } = await outbox.list();
  const [id, sentAt] = [expect.any(String), expect.any(String)];
  const about = { from: "", subject: "Large", messageId: "own@elsewhere.example", references: ["a@x", "b@x"] };
  expect(messages).toEqual([{ id, sentAt, via: "smtp", envelope: { from: "", to }, ...about, size: raw.length }]);
  expect(raw.equals(await outbox.raw(messages[0].id))).toBe(true);
  expect((await admin.show(messages[0].id)).recipients).toMatchObject(
    to.map((address) => ({ address, status: "delivered" })),
  );
});

test("an old data folder's sent mail and conversations go into the ledger, where its retention starts afresh", async () => {
  const [question, answer, thanks] = ["question@x", "answer@x", "thanks@x"];
  const { root: data, write } = tempFolder();
  const first = await startLocalConsole({}, { data });
  const asked = await first.send({ messageId: question });
  await first.local.stop();

  // Only a received message that has since expired links the question to the answer.
  const notes = [
    { id: asked, ids: [question] },
    { id: "f".repeat(32), ids: [question, thanks] },
  ];
  const { envelope, raw } = sent({ messageId: answer, inReplyTo: thanks, subject: "Old" });
  const about = { sentAt: "2020-02-02T02:02:02.002Z", via: "smtp", envelope, from: DESK, subject: "Old" };
  const record = { id: "a".repeat(32), ...about, messageId: answer, references: [thanks], size: raw.length };
  const leave = () => {
    write("conversations.jsonl", `{"cut":\n${notes.map((note) => JSON.stringify(note)).join("\n")}`);
    write(`sent/${record.id}.json`, JSON.stringify(record));
    write(`sent/${record.id}.eml`, raw);
  };
  // The second time is as after a start that was cut short.
  for (const _ of [1, 2]) {
    leave();
    const { local, admin, outbox } = await startLocalConsole({}, { data });
    await admin.counts();
    await pause(200);
    expect((await outbox.list()).messages).toEqual([record]);
    expect((await outbox.list({ until: "1 January 2021" })).messages).toEqual([record]);
    expect((await admin.thread(asked)).messages).toMatchObject([{ id: record.id }, { id: asked }]);
    expect(readdirSync(data).sort()).toEqual(["running.json", "store"]);
    await local.stop();
  }
});

test("the console shows and answers what came by the API and by SMTP, and other sites get nothing", async () => {
  const { url, local, admin, outbox, send } = await startLocalConsole();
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
  const [{ id }] = (await outbox.list()).messages;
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
  const [bare] = (await outbox.list()).messages;
  expect(await page(`/outbox/${bare.id}`)).toBe(`Message-ID: <${bare.messageId}>\r\nSubject: Bare\r\n\r\n.\r\n`);

  const headers = { Origin: "http://localhost:3000" };
  const body = JSON.stringify({ from: DESK, to: ADA, subject: "Hi", text: "Hi" });
  const sending = await fetch(`${local.sendUrl}/accounts/a/email/sending/send`, { method: "POST", headers, body });
  expect([sending.status, (await fetch(`${url}/outbox`, { headers })).status]).toEqual([403, 403]);
  expect((await admin.counts({ sent: true })).sent).toBe(2);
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
