import { request as httpRequest } from "node:http";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseMail } from "../../../core/parse-mail.js";
import { at, idsIn } from "../../support/addresses.js";
import { startApp } from "../../support/app.js";
import { LETTER, startSending } from "../../support/sending.js";
import { DAY, HOUR, MINUTE } from "../../support/store.js";
import { eventually } from "../../support/worker.js";

const to = (recipient, more = {}) => ({ ...LETTER, from: undefined, to: recipient, ...more });
const fateOf = (sending) =>
  sending.then(
    ({ status }) => status,
    ({ status }) => (status === 403 ? "refused" : `error ${status}`),
  );

test("each setting of send does what its row in the table says", async () => {
  const { tenant, hears, outside } = await startSending();
  const table = {};
  for (const send of ["none", "approve", "reply", "any"]) {
    const { client } = await tenant(send, { send, allow: ["*@acme.test"] });
    await hears(`${send}+tag`);
    table[send] = [];
    for (const recipient of ["boss@acme.test", "Ada@example.org", "stranger@example.org"])
      table[send].push(await fateOf(client.send(to(recipient))));
  }
  expect(table).toEqual({
    none: ["refused", "refused", "refused"],
    approve: ["sent", "held", "held"],
    reply: ["sent", "sent", "held"],
    any: ["sent", "sent", "sent"],
  });
  expect(outside.gone).toHaveLength(6);
});

test("a wait for sent mail passes over what is held, unless it asks for that", async () => {
  const { client } = await (await startSending()).tenant("agent", { send: "approve" });
  await client.send(to("stranger@example.org"));
  await expect(client.waitFor({ sent: true, timeoutMs: 0 })).rejects.toThrow("No matching mail");
  expect(await client.waitFor({ status: "held", timeoutMs: 0 })).toMatchObject({ subject: LETTER.subject });
});

test("only a person's proven From counts as having written, and automatic mail is not answered unasked", async () => {
  const { tenant, hears } = await startSending({ policy: { block_senders: ["blocked@*"] } });
  const [{ client }, bold] = [await tenant("agent", { send: "reply" }), await tenant("bold", { send: "any" })];
  const from = (name) => ({ from: `${name}@example.org` });
  const { id } = await hears("agent", { replyTo: "elsewhere@example.org", cc: "named@example.org" });
  await hears("agent", from("unproven"), { dmarc: "none" });
  await hears("agent", { ...from("robot"), headers: { "Auto-Submitted": "auto-generated" } });
  await hears("agent", from("blocked"));
  await hears("bold", from("anothers"));
  for (const name of ["elsewhere", "named", "unproven", "robot", "blocked", "anothers", "ada+tag"]) {
    expect(await fateOf(client.send(to(`${name}@example.org`))), name).toBe("held");
  }
  expect([
    await fateOf(client.reply(id, { text: "Hi." })),
    await fateOf(client.send(to("ada@example.org", { bcc: "x@example.org" }))),
  ]).toEqual(["held", "held"]);

  const away = await hears("bold", { messageId: "away@example.org", headers: { "Auto-Submitted": "auto-replied" } });
  for (const sending of [
    bold.client.reply(away.id, { text: "Hi." }),
    bold.client.send(to("ada@example.org", { inReplyTo: "away@example.org" })),
  ]) {
    expect(await sending).toMatchObject({ status: "held", reason: "It answers automatic mail.", queued: [] });
  }
});

test("neither a second id nor a sign that looks like a letter gets past the limits", async () => {
  const { tenant, hears, outside } = await startSending();
  const { client } = await tenant("agent", { send: "reply", allow: ["kim@acme.test"] });
  await hears("agent", { from: "kate@example.org" });
  await hears("agent", { messageId: "away@example.org", headers: { "Auto-Submitted": "auto-replied" } });
  const letters = [
    to("kate@example.org", { inReplyTo: "<new@example.org> <away@example.org>" }),
    to("\u212aate@example.org"),
    to("\u212aim@acme.test"),
  ];
  expect(await Promise.all(letters.map((letter) => fateOf(client.send(letter))))).toEqual(["refused", "held", "held"]);
  expect(outside.gone).toEqual([]);
});

test("the hourly cap counts recipients, holds under calls at once, and outlasts the records", async () => {
  const { tenant, admin, outside, advance } = await startSending();
  const { client } = await tenant("agent", { send: "any", maxSentPerHour: 7 });
  const send = () => fateOf(client.send(to("a@example.org", { bcc: "b@example.org" })));
  expect((await Promise.all(Array.from({ length: 8 }, send))).sort()).toEqual([
    ...Array(5).fill("held"),
    ...Array(3).fill("sent"),
  ]);
  await admin.deleteAll(await idsIn(admin, { sent: true }));
  await advance(59 * MINUTE);
  expect(await send()).toBe("held");
  await advance(2 * MINUTE);
  expect([await send(), outside.gone.length]).toEqual(["sent", 4]);
});

test("a try that certainly failed does not count, and erasing held mail leaves no recipient behind", async () => {
  const { tenant, outside, admin, sql } = await startSending();
  const { client, address } = await tenant("agent", { send: "any", maxSentPerHour: 1 });
  const refusals = ["E_RATE_LIMIT_EXCEEDED"];
  outside.refuse = () => refusals.pop();
  expect(await fateOf(client.send(to("a@example.org")))).toBe("sent");
  await admin.addresses.update(address, { send: "approve" });
  expect((await client.send(to("secret@example.org"))).reason).toContain("secret@");
  await admin.addresses.close(address, { erase: true });
  expect(JSON.stringify(await sql("SELECT * FROM memos"))).not.toContain("secret@");
});

test("an upload that stalls keeps no memory from incoming mail", async () => {
  const { tenant, url, mail } = await startSending();
  const { token } = await tenant("agent", { send: "any" });
  const headers = { Authorization: `Bearer ${token}`, "Content-Length": 10_400_000 };
  const upload = httpRequest(`${url}/client/v4/accounts/any/email/sending/send`, { method: "POST", headers }).on(
    "error",
    () => {},
  );
  await new Promise((resolve) => upload.write("{", () => setTimeout(resolve, 300)));
  expect((await mail("agent", Buffer.alloc(6_000_000, "a\r\n"))).kind).toBe("accepted");
  upload.destroy();
});

test("two agents that answer each other stop by themselves, though every record is deleted as they go", async () => {
  const { tenant, admin, outside, mail } = await startSending();
  const settings = { send: "any", maxSentPerHour: 1000 };
  const agents = [await tenant("agent+a", settings), await tenant("agent+b", settings)];
  let result = await agents[0].client.send(to(agents[1].address));
  for (let turn = 1; result.status === "sent" && turn < 40; turn++) {
    await admin.deleteAll([...(await idsIn(admin)), ...(await idsIn(admin, { sent: true }))]);
    const { id } = await mail(turn % 2 ? "agent+b" : "agent+a", outside.gone.at(-1).raw);
    result = await agents[turn % 2].client.reply(id, { text: "Thank you." });
  }
  expect([result.reason, outside.gone.length]).toEqual([expect.stringContaining("in one thread"), 21]);
});

test("held mail is listed, raises one alert, and goes exactly as shown, once, when the admin approves", async () => {
  const alerts = await startApp();
  const { tenant, admin, outside, advance, fault } = await startSending({ alert_url: alerts.url });
  const { client } = await tenant("agent", { send: "approve" });
  const sending = () => client.send(to("a@example.org", { bcc: "b@example.org" }), { idempotencyKey: "k" });
  const [{ id }, discarded] = [await sending(), await client.send(to("c@example.org"))];
  expect([await idsIn(admin, { status: "held" }), (await admin.counts()).held, (await sending()).id]).toEqual([
    [discarded.id, id],
    2,
    id,
  ]);
  await advance(2 * MINUTE);
  await eventually(() =>
    expect(alerts.requests.map(({ body }) => JSON.parse(String(body)))).toMatchObject([
      { type: "mail.held", data: { count: 2 } },
    ]),
  );

  await expect(client.approve(id)).rejects.toMatchObject({ status: 403 });
  await fault({ steps: ["approve"], how: "lose" });
  await expect(admin.approve(id)).rejects.toThrow("safe to try again");
  await fault();
  outside.refuse = () => "E_RATE_LIMIT_EXCEEDED";
  await expect(admin.approve(id)).rejects.toThrow("still held");
  outside.refuse = () => undefined;
  const withoutId = (raw) => String(Buffer.from(raw)).replace(/^Message-ID: .*\r\n/m, "");
  const shown = withoutId(await admin.raw(id));
  expect((await Promise.all([1, 2, 3].map(() => fateOf(admin.approve(id))))).sort()).toEqual([
    "error 409",
    "error 409",
    "sent",
  ]);
  expect(outside.gone.map(({ to, raw }) => [to, withoutId(raw)])).toEqual([
    [["a@example.org"], shown],
    [["b@example.org"], shown],
  ]);
  expect(await client.show(id)).toMatchObject({ status: "sent", reason: null });
  await admin.delete(discarded.id);
  await expect(admin.approve(discarded.id)).rejects.toMatchObject({ status: 404 });
});

test("held mail is bounded in number and age, and goes with its address", async () => {
  const { tenant, admin, advance, outside } = await startSending();
  const [flood, closed, expiring] = await Promise.all(
    [{}, {}, { expiresInSeconds: 3600 }].map((more, index) => tenant(`agent${index}`, { send: "approve", ...more })),
  );
  const fates = await Promise.all(Array.from({ length: 51 }, () => fateOf(flood.client.send(to("a@example.org")))));
  expect(fates.filter((fate) => fate !== "held")).toEqual(["refused"]);
  const [gone, lapsed] = await Promise.all([closed, expiring].map(({ client }) => client.send(to("a@example.org"))));
  await admin.addresses.close(closed.address);
  await expect(admin.show(gone.id)).rejects.toMatchObject({ status: 404 });
  await advance(2 * HOUR);
  await expect(admin.approve(lapsed.id)).rejects.toMatchObject({ status: 409 });
  await advance(7 * DAY);
  expect((await admin.list({ status: "failed", address: flood.address })).messages).toMatchObject(
    Array(50).fill({ reason: expect.stringContaining("Nobody approved") }),
  );
  expect([(await admin.counts()).held, outside.gone]).toEqual([undefined, []]);
});

const OWN = at("agent");
const HOSTILE = [
  "x@evil.test",
  "x@acme.test.evil.test",
  "x@evilacme.test",
  "x%evil.test@acme.test",
  "evil.test!x@acme.test",
  '"x@evil.test"@acme.test',
  "boss@acme.test, x@evil.test",
  "boss@acme.test <x@evil.test>",
  "boss@acme.test\r\nBcc: x@evil.test",
  "<boss@acme.test> <x@evil.test>",
  "x@evil.test(boss@acme.test)",
  "boss@acme.test@evil.test",
  "boss@аcme.test",
  "ada+x@example.org",
  "agent2@in.example.com",
  "agent+x@evil.test",
  "=?utf-8?q?x=40evil.test?=",
];
const text = fc.constantFrom(...HOSTILE, "Agent", '"', "\\", "a, b");
const oneOf = (...good) =>
  fc.oneof(
    { weight: 6, arbitrary: fc.constantFrom(...good) },
    { weight: 1, arbitrary: text },
    { weight: 1, arbitrary: fc.record({ address: fc.constantFrom(...good), name: text }) },
  );
const [recipient, self] = [oneOf("boss@acme.test", "ADA@example.org"), oneOf(OWN, at("Agent+x"))];
const header = fc.tuple(
  fc.constantFrom(
    "X-Original-From",
    "X-Note",
    "List-Post",
    "References",
    "Sender",
    "Bcc",
    "To",
    "Resent-To",
    "X-A\r\nBcc",
  ),
  text,
);
const rarely = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const request = fc.record({
  from: self,
  to: fc.array(recipient, { minLength: 1, maxLength: 2 }),
  cc: rarely(recipient),
  bcc: rarely(recipient),
  reply_to: rarely(self),
  subject: text,
  headers: rarely(header.map((pair) => Object.fromEntries([pair]))),
  text: fc.constant("Hello."),
});

test("no hostile recipient, name or header gets mail to anyone else, or out under another's name", async () => {
  const { tenant, hears, post, outside, admin } = await startSending();
  const { token } = await tenant("agent", { send: "reply", allow: ["*@acme.test"], maxSentPerHour: 10_000 });
  await hears("agent");
  const sending = async (body) => {
    const { result } = await post("send", body, { Authorization: `Bearer ${token}` });
    if (result?.status === "held") await admin.delete(result.id);
  };
  await fc.assert(fc.asyncProperty(request, sending), { seed: 1, numRuns: 200 });

  expect(outside.gone.length).toBeGreaterThan(30);
  const isOwn = (address) => /^agent(\+x)?@in\.example\.com$/i.test(address);
  for (const { from, to, raw } of outside.gone) {
    const mail = await parseMail(raw);
    const recipients = [...to, ...[...mail.to, ...mail.cc].map(({ address }) => address)];
    expect(recipients.filter((address) => !/^(boss@acme\.test|ada@example\.org)$/i.test(address))).toEqual([]);
    expect(
      [from, ...[mail.from, mail.author, ...mail.replyTo].map(({ address }) => address)].filter(
        (address) => !isOwn(address),
      ),
    ).toEqual([]);
    expect([mail.from, ...mail.replyTo].map(({ name }) => name).join()).not.toContain("@");
    for (const name of ["bcc", "sender", "resent-to"]) expect(mail.headers.getAll(name)).toEqual([]);
  }
});
