import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { createInbox, defer, parseMail, reject } from "../../app-adapters/index.js";
import * as kit from "../../app-adapters/testing/index.js";

const { buildBcc, buildBounce, buildMessage, buildOutOfOffice, buildReply, deliver } = kit;

const to = "support@in.example.com";
const inboxThat = (handler = () => {}, options = {}) =>
  createInbox({ secret: "test-secret", onError() {}, ...options }).fallback(handler);
const seen = async (message) => (await deliver(inboxThat(), message)).mail;

const notification = {
  from: "Acme <app@example.com>",
  to: "Zoë Müller <zoe@example.org>",
  replyTo: "reply+42@in.example.com",
  subject: "Your ticket",
  text: "We have shipped a fix.\n\nDoes it work?",
  messageId: "second@example.com",
  references: "<first@example.com>",
};

describe("deliver", () => {
  test("hands the mailbox the message that was described", async () => {
    const content = new Uint8Array([0, 255, 13, 10]);
    const attachments = [{ filename: "résumé.pdf", contentType: "application/pdf", content }];
    let received;
    const inbox = inboxThat((mail) => (received = mail));
    const delivery = await deliver(inbox, { to, from: "Zoë <zoe@example.org>", subject: "Grüße", attachments });

    expect(delivery).toEqual({ result: "accepted", status: 200, detail: "Accepted.", mail: received });
    expect(received).toMatchObject({
      envelope: { from: "zoe@example.org", to },
      from: { name: "Zoë" },
      subject: "Grüße",
      attachments,
      kind: "human",
      problems: [],
    });
  });

  const failure = new Error("The database is down.");
  test.each([
    [() => reject("No."), { result: "rejected", status: 422, detail: "No.", error: undefined }],
    [() => defer("Later."), { result: "deferred", status: 503, detail: "Later.", error: undefined }],
    [() => Promise.reject(failure), { result: "error", status: 500, error: failure }],
  ])("reports what the mailbox did: %#", async (handler, expected) => {
    expect(await deliver(inboxThat(handler), { to })).toMatchObject(expected);
  });

  test("goes through verification", async () => {
    const delivery = await deliver(inboxThat(undefined, { maxBytes: 10 }), { to });
    expect(delivery).toMatchObject({ result: "error", status: 413, mail: undefined });
  });

  test("a draft is new each time, and a built message is a redelivery", async () => {
    const [inbox, built, results] = [inboxThat(), buildMessage({ to }), []];
    for (const message of [{ to }, { to }, built, built]) results.push((await deliver(inbox, message)).result);
    expect(results).toEqual(["accepted", "accepted", "accepted", "duplicate"]);
  });

  test("gives env to the secret and to the mailbox", async () => {
    const inbox = inboxThat((_mail, { env }) => reject(env.NAME), { secret: (env) => env.SECRET });
    expect((await deliver(inbox, { to }, { env: { SECRET: "new,old", NAME: "acme" } })).detail).toBe("acme");
  });

  const saved = `From: Ada <ada@example.org>\nTo: Help <${to}>\n\nhello\n`;
  test.each([saved, Buffer.from(saved), new TextEncoder().encode(saved).buffer, { raw: saved }])(
    "takes a raw message as it is, with the envelope from its headers: %#",
    async (message) => {
      const mail = await seen(message);
      expect(Buffer.from(mail.raw).toString()).toBe(saved);
      expect(mail.envelope).toEqual({ from: "ada@example.org", to });
    },
  );

  test("takes 8-bit bytes with an envelope of their own", async () => {
    const message = { raw: new Uint8Array([0xe9, 0, 0xff]), envelope: { from: "", to } };
    expect(await seen(message)).toMatchObject(message);
  });

  test.each([
    [() => deliver(inboxThat(), { text: "Hello" }), "no recipient. Give it `to`"],
    [() => deliver(inboxThat()), "no recipient"],
    [() => deliver(inboxThat(), "Subject: hi\n\n"), "no recipient"],
    [() => deliver(inboxThat(), { to: `${to}, b@example.com` }), "Put several in an array."],
    [() => deliver(inboxThat(), { cc: `A <${to}>, B <b@example.com>` }), "Put several in an array."],
    [() => deliver(createInbox({ secret: (env) => env.SECRET }), { to }), "deliver(inbox, message, { env })"],
    [() => deliver(inboxThat().fetch, { to }), "Pass what createInbox() returned."],
    [() => deliver(createInbox({ secret: undefined }), { to }), "CLOUDFLARE_INGRESS_SECRET=test"],
    [async () => buildReply({ from: to, to: [] }), 'The mail to answer has no "to" address.'],
    [async () => buildBounce(notification, { status: "550" }), 'not the status of a bounce, such as "5.1.1"'],
  ])("says what is wrong with the test: %#", async (attempt, words) => {
    await expect(attempt()).rejects.toMatchObject({ name: "PosternError", message: expect.stringContaining(words) });
  });

  test("the secret that it signs with does not show on the inbox", () => {
    expect(inspect(inboxThat(), { showHidden: true, depth: null })).not.toContain("test-secret");
  });
});

describe("builders", () => {
  test("checks pass unless the draft says otherwise", async () => {
    const passing = { spf: "pass", dkim: "pass", dmarc: "pass", signingDomains: ["example.org"] };
    expect((await seen({ to })).auth).toMatchObject(passing);
    const auth = { dkim: "none", dmarc: "fail", clientIp: "2001:db8::1", spamScore: 7 };
    expect((await seen({ to, auth })).auth).toEqual({ ...auth, spf: "pass", signingDomains: [] });
  });

  test("a raw message takes `auth` too, over whatever it says itself", async () => {
    for (const raw of [`From: ada@example.org\r\nTo: ${to}\r\n\r\nHi`, buildBcc(to, { to }).raw]) {
      expect((await seen({ raw, auth: { dmarc: "fail" } })).auth).toMatchObject({ spf: "pass", dmarc: "fail" });
    }
    const mail = await parseMail(`From: ada@example.org\r\nTo: ${to}\r\n\r\nHi`);
    expect((await seen(mail)).raw).toEqual(mail.raw);
  });

  test("people may be objects, as a Mail has them", async () => {
    const [ada, desk] = [{ name: 'ada@example.org, "Ada"', address: "ada@example.org" }, { address: to }];
    const mail = await seen({ from: desk, to: ada, cc: [ada], replyTo: [desk] });
    expect(mail).toMatchObject({
      from: desk,
      to: [ada],
      cc: [ada],
      replyTo: [desk],
      envelope: { from: to, to: ada.address },
    });
  });

  test("a Bcc is for someone whom To and Cc do not name", async () => {
    const mail = await seen(buildBcc(to, { to: "customer@example.org" }));
    expect(mail).toMatchObject({ recipient: { address: to }, to: [{ address: "customer@example.org" }], cc: [] });
  });

  test("a reply goes to Reply-To, in the thread, above the quote", async () => {
    const mail = await seen(buildReply(notification, { text: "It does." }));
    expect(mail).toMatchObject({
      from: { name: "Zoë Müller", address: "zoe@example.org" },
      recipient: { address: "reply+42@in.example.com" },
      subject: "Re: Your ticket",
      inReplyTo: "second@example.com",
      references: ["first@example.com", "second@example.com"],
      replyText: "It does.",
      kind: "human",
    });
    expect(mail.text).toContain("> Does it work?");
  });

  test("a parsed mail can be answered, and keeps its one Re:", async () => {
    const original = await parseMail(buildReply(notification, { text: "It does." }).raw);
    expect(await seen(buildReply(original, { html: "<p>Good.</p>" }))).toMatchObject({
      envelope: { from: "reply+42@in.example.com", to: "zoe@example.org" },
      subject: "Re: Your ticket",
      inReplyTo: original.messageId,
      replyText: "Good.",
    });
  });

  test("an out-of-office is an auto-reply in the thread", async () => {
    expect(await seen(buildOutOfOffice(notification))).toMatchObject({
      kind: "auto-reply",
      envelope: { from: "", to: "reply+42@in.example.com" },
      inReplyTo: "second@example.com",
    });
  });

  test("a bounce goes to the sender, and returns the original", async () => {
    const mail = await seen(buildBounce(notification));
    expect(mail).toMatchObject({
      kind: "bounce",
      bounce: { recipients: [{ address: "zoe@example.org", status: "5.1.1" }] },
      envelope: { from: "", to: "app@example.com" },
      problems: [],
    });
    const returned = mail.attachments.find(({ contentType }) => contentType === "message/rfc822");
    expect((await parseMail(returned.content)).messageId).toBe("second@example.com");
  });

  test("a bounce can name its recipient, status and destination", async () => {
    const mail = await seen(buildBounce(notification, { recipient: "full@example.net", status: "4.2.2", to }));
    expect(mail.bounce.recipients).toMatchObject([{ address: "full@example.net", status: "4.2.2" }]);
    expect(mail.envelope.to).toBe(to);
  });
});

test("an inbox that was made only to listen needs no secret here either", async () => {
  const inbox = createInbox().mailbox("a@*", () => {});
  expect(await deliver(inbox, { to: "a@example.com" })).toMatchObject({ result: "accepted" });
});
