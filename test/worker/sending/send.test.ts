import Cloudflare from "cloudflare";
import { expect, test } from "vitest";
import { idsIn } from "../../support/addresses.js";
import { hang } from "../../support/app.js";
import { tempFolder } from "../../support/command.js";
import { LETTER, SEND_TOKEN, startSending } from "../../support/sending.js";
import { DAY, HOUR, MINUTE } from "../../support/store.js";
import { eventually } from "../../support/worker.js";

const RAW = "From: hello@example.com\r\nMessage-ID: <ours@example.com>\r\nSubject: Raw\r\n\r\nHello.\r\n";
const keyed = (idempotencyKey: string) => ({ idempotencyKey });

test("a message gets a record and its bytes, with Cloudflare's Message-ID, apart from received mail", async () => {
  const { sender, admin, outside, ...store } = await startSending();
  const received = await store.receive();
  const attachments = [{ filename: "a.bin", content: Uint8Array.of(0, 255) }];
  const result = await sender.send({
    ...LETTER,
    cc: "Grace <grace@example.org>",
    bcc: "hidden@example.net",
    attachments,
  });
  const everyone = ["ada@example.org", "grace@example.org", "hidden@example.net"];
  expect(result).toMatchObject({
    status: "sent",
    queued: everyone,
    delivered: [],
    messageId: (await outside.last()).messageId,
  });
  expect(outside.gone).toMatchObject([{ from: "hello@example.com", to: everyone }]);

  const raw = await admin.raw(result.id);
  expect(await admin.show(result.id)).toMatchObject({
    direction: "sent",
    status: "sent",
    subject: "Welcome",
    messageId: result.messageId,
    size: raw.length,
    recipients: everyone.map((address) => ({ address, status: "queued" })),
  });
  expect(await admin.read(result.id)).toMatchObject({ messageId: result.messageId, attachments });
  expect(String(Buffer.from(raw))).not.toContain("hidden@");
  expect((await admin.waitFor({ sent: true, to: "hidden@example.net" })).subject).toBe("Welcome");

  expect([await idsIn(admin), await idsIn(admin, { person: "ada@example.org" })]).toEqual([
    [received.id],
    [received.id],
  ]);
  for (const query of [
    { sent: true },
    { status: "sent" },
    { sent: true, person: everyone[2] },
    { sent: true, recipient: everyone[1] },
  ]) {
    expect([await idsIn(admin, query), (await admin.count(query)).count]).toEqual([[result.id], 1]);
  }
  expect([(await admin.count()).count, JSON.stringify(await admin.counts())]).toEqual([
    1,
    expect.not.stringContaining("sent"),
  ]);
  expect((await admin.replay({ ids: [result.id] })).skipped[0].reason).toContain("never sent again");
  await eventually(() => expect(store.lines.join()).toContain(`{"event":"sent","outcome":"sent","id":"${result.id}"`));
  await store.advance(8 * DAY);
  expect([await idsIn(admin, { sent: true }), await store.objects(), await store.sql("SELECT * FROM memos")]).toEqual([
    [],
    [],
    [],
  ]);
});

test("Cloudflare's own package can send through the Worker", async () => {
  const { url, outside } = await startSending();
  const { emailSending } = new Cloudflare({ baseURL: `${url}/client/v4`, apiToken: SEND_TOKEN });
  expect(await emailSending.send({ account_id: "any", ...LETTER, from: "hello@example.com" })).toMatchObject({
    queued: [LETTER.to],
  });
  await emailSending.sendRaw({
    account_id: "any",
    from: "hello@example.com",
    recipients: [LETTER.to],
    mime_message: RAW,
  });
  expect(outside.gone).toHaveLength(2);
});

test("it sends only from the configured domains, and refuses in the API's own terms", async () => {
  const { post, outside, sender, admin } = await startSending();
  const refusalOf = async (asking) => {
    const { httpStatus, errors, postern } = await asking;
    return [httpStatus, errors[0].code, postern.maybeSent];
  };
  await expect(sender.send({ ...LETTER, from: "a@sub.example.com" })).rejects.toThrow(
    "only from example.com, in.example.com",
  );
  const raw = { from: "hello@example.com", recipients: [LETTER.to], mime_message: `From: boss@example.net\r\n${RAW}` };
  expect(await refusalOf(post("send_raw", raw))).toEqual([403, 10203, false]);
  expect(await refusalOf(post("send", { ...LETTER, subject: 1 }))).toEqual([400, 10001, false]);
  expect(await refusalOf(post("send", { ...LETTER, text: "é".repeat(3_000_000) }))).toEqual([400, 10200, false]);
  expect(await refusalOf(post("send", { ...LETTER, text: "x".repeat(11_000_000) }))).toEqual([400, 10200, false]);
  expect(await refusalOf(post("send", LETTER, { Authorization: "Bearer wrong" }))).toEqual([401, 10101, false]);
  expect([outside.gone, await idsIn(admin, { sent: true })]).toEqual([[], []]);

  const codes = {
    E_SENDER_NOT_VERIFIED: [403, 10203, false],
    E_RECIPIENT_PLAN_RESTRICTED: [403, 10105, false],
    E_ACCOUNT_SUSPENDED: [403, 10207, false],
    E_DAILY_LIMIT_EXCEEDED: [429, 10004, false],
    E_CONTENT_TOO_LARGE: [400, 10200, false],
    E_RECIPIENT_SUPPRESSED: [400, 10202, false],
    E_INTERNAL_SERVER_ERROR: [500, 10002, true],
  };
  for (const [code, expected] of Object.entries(codes)) {
    outside.refuse = () => code;
    expect(await refusalOf(post("send", LETTER)), code).toEqual(expected);
  }
  expect((await admin.list({ sent: true })).messages.map(({ status }) => status)).toEqual([
    "unknown",
    ...Array(6).fill("failed"),
  ]);
});

test("without sending = true, the routes say how to turn it on", async () => {
  const { sender } = await startSending({ sending: undefined });
  await expect(sender.send(LETTER)).rejects.toMatchObject({
    message: expect.stringContaining("sending = true"),
    maybeSent: false,
  });
});

test("raw mail keeps each recipient's Message-ID and outcome, and a partial failure is not tried again", async () => {
  const { sender, admin, outside, tell } = await startSending();
  outside.refuse = ([to]) =>
    ({ "b@example.org": "E_RATE_LIMIT_EXCEEDED", "d@example.org": "E_RECIPIENT_SUPPRESSED" })[to];
  const [a, b, c, d] = ["a", "b", "c", "d"].map((name) => `${name}@example.org`);
  const sending = () => sender.sendRaw({ from: "hello@example.com", to: [a, b, c, d], raw: RAW }, keyed("once"));
  const result = await sending();
  expect(result).toMatchObject({
    queued: [a, c],
    bounced: [b],
    suppressed: [d],
    reason: expect.stringContaining("2 of 4"),
  });
  expect([await sending(), outside.gone.map(({ to }) => to)]).toEqual([result, [[a], [c]]]);

  const { messageId } = await outside.last();
  await tell({ messageId, recipient: c, status: "bounced", reason: "550 No." });
  expect((await admin.list({ sent: true, messageId })).messages).toMatchObject([
    {
      id: result.id,
      recipients: [
        { status: "queued", messageId: result.messageId },
        { status: "failed" },
        { status: "bounced", messageId },
        { status: "failed" },
      ],
    },
  ]);
});

test("a key gives the first result, also at the same moment, is its owner's alone, and outlasts the record", async () => {
  const { sender, admin, outside, post, ...store } = await startSending({
    keep: undefined,
    pull: true,
    target: [],
    retention_days: 0,
  });
  outside.answer = (response) => setTimeout(() => response.end(), 200);
  const results = await Promise.all([1, 2, 3].map(() => sender.send(LETTER, keyed("a"))));
  expect([results, outside.gone.length]).toEqual([Array(3).fill(results[0]), 1]);
  await expect(sender.send({ ...LETTER, text: "Other." }, keyed("a"))).rejects.toMatchObject({
    status: 409,
    maybeSent: false,
  });
  const { text, ...rest } = LETTER;
  const [first, reordered] = [
    await post("send", LETTER, { "Idempotency-Key": "b" }),
    await post("send", { text, ...rest }, { "Idempotency-Key": "b" }),
  ];
  expect(reordered).toEqual(first);
  expect((await admin.send(LETTER, keyed("a"))).id).not.toBe(results[0].id);

  await store.advance(23 * HOUR);
  expect([await idsIn(admin, { sent: true }), await sender.send(LETTER, keyed("a"))]).toEqual([[], results[0]]);
  await store.advance(2 * HOUR);
  await sender.send(LETTER, keyed("a"));
  expect(outside.gone).toHaveLength(4);
  await expect(sender.send(LETTER, { idempotency_key: "a" })).rejects.toThrow("not an option");
});

test.each([
  ["openSending", "fail"],
  ["openSending", "lose"],
  ["put", "fail"],
  ["put", "lose"],
])("if %s should %s, nothing is sent, the caller is told so, and the key is free", async (step, how) => {
  const { senderWith, outside, admin, ...store } = await startSending();
  await store.fault({ steps: [step], how });
  const failure = { code: "server", maybeSent: false, message: expect.stringContaining("safe to try again") };
  await expect(senderWith({ retries: 0 }).send(LETTER, keyed("a"))).rejects.toMatchObject(failure);
  expect(outside.gone).toEqual([]);
  const onEvent = ({ type }) => type === "retrying" && store.fault();
  expect((await senderWith({ onEvent, maxWaitSeconds: 0.2 }).send(LETTER, keyed("a"))).status).toBe("sent");
  await store.advance(HOUR);
  await eventually(async () => expect([outside.gone.length, (await store.objects()).length]).toEqual([1, 1]));
});

test("if the Worker dies before the answer, the status is unknown, and nothing sends it again", async () => {
  const options = { store: { directory: tempFolder().root } };
  const before = await startSending({}, options);
  const { outside } = before;
  outside.answer = hang;
  const sending = before
    .senderWith({ retries: 0 })
    .send(LETTER, keyed("a"))
    .catch((error) => error);
  await eventually(() => expect(outside.gone).toHaveLength(1));
  process.kill(before.pid, "SIGKILL");
  expect(await sending).toMatchObject({ maybeSent: true });
  await before.stop().catch(() => {});

  const { admin, sender, advance } = await startSending({}, { ...options, outside });
  await advance(2 * MINUTE);
  const [{ id, status }] = (await admin.list({ sent: true })).messages;
  await expect(sender.send(LETTER, keyed("a"))).rejects.toMatchObject({ id, maybeSent: true });
  expect([status, outside.gone.length]).toEqual(["unknown", 1]);
});

test("a caller who gives up waiting and tries again gets the first sending's result", async () => {
  const { senderWith, outside } = await startSending();
  outside.answer = (response) => setTimeout(() => response.end(), 700);
  expect((await senderWith({ timeoutSeconds: 0.4, retries: 9 }).send(LETTER)).status).toBe("sent");
  expect(outside.gone).toHaveLength(1);
});
