import { describe, expect, test } from "vitest";
import { parseMail } from "../../../app-adapters/index.js";
import { createReplies } from "../../../app-adapters/replies/index.js";
import { incoming, throughNodemailer } from "./support.js";

const replies = createReplies({ secret: "test-secret", domain: "in.example.com" });
const from = "Support <help@example.com>";
const answerTo = async (draft, options = {}) => replies.answer(await incoming(draft), { from, ...options });
const addresses = (list) => list.map(({ address }) => address);

describe("answer", () => {
  test("goes to the author, in the thread", async () => {
    const draft = { messageId: "c@x", references: ["a@x", "b@x"], cc: "grace@example.org" };
    expect(await answerTo(draft, { text: "Done." })).toEqual({
      from: { name: "Support", address: "help@example.com" },
      to: [{ name: "Ada", address: "ada@example.org" }],
      cc: [],
      subject: "Re: Printer",
      text: "Done.",
      inReplyTo: "c@x",
      references: ["a@x", "b@x", "c@x"],
      headers: {},
    });
  });

  test("follows Reply-To, unless that is no address", async () => {
    expect(addresses((await answerTo({ replyTo: ["a@example.org", "b@example.org"] })).to)).toEqual([
      "a@example.org",
      "b@example.org",
    ]);
    expect(addresses((await answerTo({ replyTo: "Nobody <none>" })).to)).toEqual(["ada@example.org"]);
  });

  test.each([false, true])("goes to the author when Reply-To leads back to us (all: %s)", async (all) => {
    const answer = await answerTo({ replyTo: "help@example.com", cc: "grace@example.org" }, { all });
    expect(addresses(answer.to)).toEqual(["ada@example.org"]);
  });

  test("to all leaves out duplicates, our own addresses and reply tokens", async () => {
    const to = [
      "SUPPORT+x@in.example.com",
      "Grace <grace@example.org>",
      await replies.address("42"),
      "help@acme.example",
    ];
    const cc = ["ADA@example.org", "grace@EXAMPLE.org", "help@example.com", "alan@example.org", "Broken <@>"];
    const answer = await answerTo({ to, cc }, { all: true, ownAddresses: ["*@acme.example"] });
    expect(addresses(answer.to)).toEqual(["ada@example.org"]);
    expect(addresses(answer.cc)).toEqual(["grace@example.org", "alan@example.org"]);
  });

  test.each([
    ["RE: re:Re[2]: Printer", "Re: Printer"],
    ["Regarding: toner", "Re: Regarding: toner"],
    ["", "Re:"],
    ["x".repeat(2000), `Re: ${"x".repeat(993)}…`],
  ])("has one Re: (%#)", async (subject, expected) => {
    expect((await answerTo({ subject })).subject).toBe(expected);
  });

  test("falls back on In-Reply-To, and does without a Message-ID", async () => {
    expect((await answerTo({ messageId: "b@x", inReplyTo: "a@x" })).references).toEqual(["a@x", "b@x"]);
    const answer = await answerTo({ headers: { "Message-ID": "" } });
    expect([answer.inReplyTo, answer.references]).toEqual([undefined, []]);
  });

  test.each([3, 60, 400])("trims a long thread of %d-character ids to the first and the newest", async (length) => {
    const ids = Array.from({ length: 300 }, (_, index) => `${String(index).padStart(length, "0")}@x`);
    const answer = await answerTo({ references: ids, messageId: "last@x" });
    const stamped = await replies.stamp(answer, "42");
    expect(answer.references).toEqual([ids[0], ...ids.slice(2 - answer.references.length), "last@x"]);
    expect([stamped.references[0], ...stamped.references.slice(-2)]).toEqual([ids[0], "last@x", stamped.messageId]);
    for (const { references } of [answer, stamped]) {
      expect(references.length).toBeLessThanOrEqual(100);
      expect(`<${references.join("> <")}>`.length).toBeLessThanOrEqual(2048);
    }
  });

  test("hands on no signed id, sound or not", async () => {
    const id = await replies.messageId("42");
    const references = [
      id,
      "a@x",
      id.toUpperCase(),
      id.replace("in.example.com", "old.example.com"),
      id.replace(/.@/, "@"),
    ];
    expect((await answerTo({ references, messageId: "b@x" }, { all: true })).references).toEqual(["a@x", "b@x"]);
    expect(JSON.stringify(await answerTo({ inReplyTo: id, messageId: id }))).not.toContain("msg.");
  });

  test("is refused when there is nobody to answer", async () => {
    await expect(answerTo({ from: "" })).rejects.toThrow("nobody to answer");
    await expect(answerTo({ from })).rejects.toThrow("nobody to answer");
  });
});

describe("autoAnswer", () => {
  const autoAnswerTo = async (draft) =>
    replies.autoAnswer(await incoming(draft), { from, text: "Thanks.", ownAddresses: ["help@acme.example"] });

  test("goes to one person, and is marked so that a responder like it stays silent", async () => {
    const answer = await autoAnswerTo({
      replyTo: ["a@example.org", "b@example.org"],
      headers: { "Auto-Submitted": "no" },
    });
    const sent = await throughNodemailer(answer);
    expect(addresses(sent.to)).toEqual(["a@example.org"]);
    expect(sent.headers.get("Auto-Submitted")).toBe("auto-replied");
    expect(replies.autoAnswer(sent, { from: "a@example.org" })).toBeUndefined();
  });

  test("goes to a person whose name only holds the letters of no-reply", async () => {
    expect((await autoAnswerTo({ from: "bruno.reply@example.org" })).to[0].address).toBe("bruno.reply@example.org");
  });

  test.each([
    ["a bounce", { from: "postmaster@example.org", headers: { "X-Failed-Recipients": "x@example.org" } }],
    ["an auto-reply", { headers: { "X-Autoreply": "yes" } }],
    ["a notification", { headers: { "Auto-Submitted": "auto-generated" } }],
    ["a list", { headers: { "List-Id": "<dev.example.org>" } }],
    ["a newsletter", { headers: { "List-Unsubscribe": "<https://example.org/stop>" } }],
    ["bulk mail", { headers: { Precedence: "Bulk" } }],
    ["a request for silence", { headers: { "X-Auto-Response-Suppress": "DR, AutoReply" } }],
    ["a null sender", { mailFrom: "" }],
    ["a null Return-Path", { headers: { "Return-Path": "<>" } }],
    ["a no-reply address", { from: "no-reply@example.org" }],
    ["a product's no-reply address", { from: "comments-noreply@example.org" }],
    ["a numbered no-reply address", { from: "do_not_reply.42@example.org" }],
    ["an address for bounces", { from: "bounces+42@example.org" }],
    ["a list's robot in Reply-To", { replyTo: "dev-request@example.org" }],
    ["our sender", { from: "HELP@example.com", replyTo: "ada@example.org" }],
    ["the address it came to", { from: "support+1@in.example.com" }],
    ["a Reply-To that leads back to us", { replyTo: "reply+abc@in.example.com" }],
    ["an address forwarded to us", { from: "help@acme.example" }],
    ["mail with no author", { from: "" }],
  ])("refuses %s", async (_what, draft) => {
    expect(await autoAnswerTo(draft)).toBeUndefined();
  });
});

test("one +tag of an address can answer another, with its files, and still copies none of them", async () => {
  const [alice, bot] = ["agent+alice@in.example.com", "agent+bot@in.example.com"];
  const mailFrom = (from) =>
    parseMail(`From: ${from}\r\nTo: ${bot}\r\nCc: agent+carol@in.example.com\r\n\r\nHi`, {
      envelope: { from, to: bot },
    });
  const [mail, attachments] = [await mailFrom(alice), [{ filename: "a.txt", content: "A" }]];
  expect(replies.answer(mail, { from: bot, all: true, attachments })).toMatchObject({
    to: [{ address: alice }],
    cc: [],
    attachments,
  });
  expect(replies.autoAnswer(mail, { from: bot })).toBeUndefined();
  const own = await mailFrom(bot);
  expect(() => replies.answer(own, { from: bot })).toThrow("nobody to answer");
});
