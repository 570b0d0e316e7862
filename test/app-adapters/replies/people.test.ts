import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { createInbox, parseMail } from "../../../app-adapters/index.js";
import { createReplies } from "../../../app-adapters/replies/index.js";
import { buildBounce, buildReply, createTestSender, deliver } from "../../../app-adapters/testing/index.js";
import { MiB } from "../../../core/lib/bytes.js";
import { DAY, incoming, setClock } from "./support.js";

const [ADA, GRACE, EVE] = ["ada@example.org", "grace@example.org", "eve@example.net"];
const options = { secret: "test-secret", domain: "in.example.com" };
const plain = createReplies(options);
const forger = createReplies({ ...options, secret: "another" });
const desk = createReplies({
  ...options,
  participants: async (id) => (id === 7 ? [ADA, "G <Grace@Example.org>"] : [GRACE]),
});
const notice = { from: "help@example.com", to: ADA, cc: GRACE, subject: "Printer", text: "We are on it." };
const parsed = ({ raw, envelope }) => parseMail(raw, { envelope });

describe.each([{ address: false }, { messageId: false }])("a bound token, stamped with %j", (carrier) => {
  const stamp = (id = 7, replies = plain) => replies.stamp(notice, id, { boundTo: ADA, ...carrier });
  const reply = async (from, stamped) => parsed(buildReply(await stamped, { from }));

  test("serves the record's other people, and nobody else", async () => {
    expect(await desk.read(await reply(ADA, stamp()))).toEqual({ status: "valid", payload: 7 });
    expect(await desk.match(await reply(GRACE, stamp()))).toEqual({ status: "valid", payload: 7, via: "participants" });
    // The last is a token whose owner is not on the record.
    for (const mail of [reply(EVE, stamp()), reply(GRACE, stamp(7, forger)), reply(GRACE, stamp(8))]) {
      expect(await desk.read(await mail)).toEqual({ status: "invalid" });
    }
  });

  test("in another's hands is told from a forged one, until it expires", async () => {
    const mail = await reply(GRACE, stamp());
    expect(await plain.inspect(mail)).toEqual({ status: "stranger", payload: 7 });
    expect(await forger.inspect(mail)).toEqual({ status: "invalid" });
    setClock(Date.now() + 31 * DAY);
    const results = await Promise.all([plain.read(mail), plain.inspect(mail), desk.read(mail)]);
    expect(results).toEqual([{ status: "invalid" }, { status: "expired" }, { status: "expired" }]);
  });

  test("is read from a bounce, whether that returns the message or only its header", async () => {
    const sender = createTestSender();
    await sender.send({ ...(await stamp()), attachments: [{ filename: "big", content: new Uint8Array(MiB) }] });
    for (const original of [await stamp(), sender.sent[0]]) {
      const mail = await parsed(buildBounce(original, { recipient: GRACE }));
      expect(await plain.readBounce(mail)).toEqual({ status: "valid", payload: 7 });
      expect(await forger.readBounce(mail)).toEqual({ status: "invalid" });
      expect(await plain.read(mail)).toEqual({ status: "none" });
    }
    expect(await plain.readBounce(await reply(ADA, stamp()))).toEqual({ status: "none" });
  });
});

test("a reply with no token is looked up by its thread, for the record's people", async () => {
  const findThread = vi.fn((ids) => (ids.includes("0@x") ? 0 : undefined));
  const replies = createReplies({ ...options, findThread, participants: () => [GRACE] });
  const references = Array.from({ length: 150 }, (_, index) => `${index}@x`);
  const read = async (draft) => replies.read(await incoming({ from: GRACE, references, ...draft }));
  expect(await read({ inReplyTo: "last@x" })).toEqual({ status: "valid", payload: 0, via: "thread" });
  expect(findThread.mock.calls[0][0]).toEqual(["last@x", ...references.slice(-98).reverse(), "0@x"]);
  expect(await read({ from: EVE })).toEqual({ status: "none" });
  expect(await read({ references: ["other@x"] })).toEqual({ status: "none" });
  expect(await read({ rcpt: await forger.address(1) })).toEqual({ status: "invalid" });
});

test("the secret may come from env, which a mailbox passes on", async () => {
  const env = { SECRET: options.secret };
  const replies = createReplies({ ...options, secret: async ({ SECRET }) => SECRET });
  const handler = vi.fn();
  const inbox = createInbox({ secret: "test" }).mailbox(replies.match, (_mail, { payload }) => handler(payload));
  await deliver(inbox, buildReply(await replies.stamp(notice, 7, { env })), { env });
  expect(handler).toHaveBeenCalledWith(7);
  await expect(replies.address(7)).rejects.toMatchObject({
    code: "missing_secret",
    hint: expect.stringContaining("{ env }"),
  });
});

test.each([
  ["ULID", /^[0-7][0-9A-HJKMNP-TV-Z]{25}$/, ["0".repeat(26), `7${"Z".repeat(25)}`]],
  ["ULID in lower case", /^[0-7][0-9a-hjkmnp-tv-z]{25}$/, []],
  ["ObjectId", /^[0-9a-f]{24}$/, ["0".repeat(24)]],
  ["cuid", /^c[0-9a-z]{24}$/, []],
  ["cuid2", /^[a-z][0-9a-z]{23}$/, ["z".repeat(24)]],
  ["nanoid", /^[\w-]{21}$/, ["_".repeat(21)]],
])("a %s fits in a bound address", async (_, shape, edges) => {
  for (const id of [...edges, ...fc.sample(fc.stringMatching(shape), { seed: 5, numRuns: 20 })]) {
    const rcpt = (await plain.address(id, { boundTo: ADA })).toUpperCase();
    expect(await plain.read(await incoming({ rcpt }))).toEqual({ status: "valid", payload: id });
  }
});

describe("writeTo", () => {
  const from = "help@example.com";
  const to = (answer) => answer?.to.map(({ address }) => address);

  test("reaches the member behind a group, but no robot", async () => {
    const headers = { "X-Original-From": `Ada <${ADA}>`, "List-Id": "<team.acme.example>", Precedence: "list" };
    const draft = { from: "'Ada' via Team <team@acme.example>", headers };
    const mail = await incoming(draft);
    expect([to(plain.answer(mail, { from })), plain.autoAnswer(mail, { from })]).toEqual([
      ["team@acme.example"],
      undefined,
    ]);
    for (const write of [plain.answer, plain.autoAnswer])
      expect(to(write(mail, { from, writeTo: "author" }))).toEqual([ADA]);
    const robot = await incoming({ ...draft, headers: { ...headers, "Auto-Submitted": "auto-generated" } });
    expect(plain.autoAnswer(robot, { from, writeTo: "author" })).toBeUndefined();
  });

  test("reaches the original sender of a forward, and leaves other mail alone", async () => {
    const text = `Yours.\n\n---------- Forwarded message ---------\nFrom: Grace <${GRACE}>\nDate: Mon, 4 Jan 2027 09:30\nSubject: Toner\nTo: ${ADA}\n\nWe are out.`;
    const mail = await incoming({ subject: "Fwd: Toner", text });
    expect(plain.answer(mail, { from, writeTo: "forwarded" })).toMatchObject({
      to: [{ address: GRACE }],
      subject: "Re: Toner",
    });
    expect(to(plain.answer(mail, { from, writeTo: "author" }))).toEqual([ADA]);
    expect(to(plain.answer(await incoming({ replyTo: EVE }), { from, writeTo: "forwarded" }))).toEqual([EVE]);
  });
});
