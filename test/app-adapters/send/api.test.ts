import { inspect } from "node:util";
import Cloudflare from "cloudflare";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { createSender, SendError } from "../../../app-adapters/send/index.js";
import { checkAccess } from "../../../core/send/api-access.js";
import { freePort } from "../../../deployer/lib/ports.js";
import { json, refusal, startSendingApi } from "../../support/sending-api.js";

const TOKEN = "made-up-token";
const message = { from: "app@example.com", to: "ada@example.org", subject: "Hi", text: "Hello." };
const result = {
  message_id: "<Zk3q@example.com>",
  delivered: ["a@example.org"],
  queued: ["b@example.org"],
  permanent_bounces: ["c@example.org"],
  suppressed_recipients: ["d@example.org"],
};

const sent = json(200, { success: true, result });
const hang = () => {};
const reset = (response) => response.destroy();

async function start(answers = [sent], options = {}) {
  const { baseUrl, requests } = await startSendingApi(answers);
  const events = [];
  const onEvent = (event) => events.push(event);
  const sender = createSender({ accountId: "acct", apiToken: TOKEN, baseUrl, maxWaitSeconds: 0, onEvent, ...options });
  return { sender, requests, events, baseUrl };
}

const failureOf = (sending) =>
  sending.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe("a request", () => {
  test("is the one that Cloudflare's own SDK makes", async () => {
    const { sender, requests, baseUrl } = await start();
    await sender.send({
      from: '"App, Inc." <app@example.com>',
      to: ["a@example.org", { name: "Bé", address: "b@bücher.example" }],
      cc: "c@example.org",
      bcc: [{ name: "", address: "d@example.org" }],
      replyTo: "reply+x@in.example.com",
      subject: "Hi",
      text: "Hello.",
      html: '<img src="cid:logo">',
      messageId: "ours@example.com",
      inReplyTo: "b@x",
      references: ["<a@x>", "b@x"],
      headers: { "X-Ticket": "42", "Message-Id": "<ours@example.com>", references: "<old@x>", "X-Empty": "" },
      attachments: [
        { filename: "a.txt", content: "hi", contentId: "a", inline: false },
        {
          filename: "logo.png",
          content: Uint8Array.of(0, 255, 128).subarray(1),
          contentType: "image/png",
          contentId: "<logo>",
        },
      ],
    });
    await sender.sendRaw({
      from: "App <app@example.com>",
      to: ["a@example.org", "a@example.org"],
      raw: Buffer.from("Subject: é\r\n\r\n"),
    });

    const { emailSending } = new Cloudflare({ apiToken: TOKEN, baseURL: baseUrl });
    await emailSending.send({
      account_id: "acct",
      from: { name: "App, Inc.", address: "app@example.com" },
      to: ["a@example.org", { name: "Bé", address: "b@xn--bcher-kva.example" }],
      cc: ["c@example.org"],
      bcc: ["d@example.org"],
      reply_to: "reply+x@in.example.com",
      subject: "Hi",
      text: "Hello.",
      html: '<img src="cid:logo">',
      headers: { "X-Ticket": "42", "In-Reply-To": "<b@x>", References: "<a@x> <b@x>" },
      attachments: [
        { filename: "a.txt", content: "aGk=", type: "application/octet-stream", disposition: "attachment" },
        { filename: "logo.png", content: "/4A=", type: "image/png", disposition: "inline", content_id: "logo" },
      ],
    });
    await emailSending.sendRaw({
      account_id: "acct",
      from: "app@example.com",
      recipients: ["a@example.org"],
      mime_message: "Subject: é\r\n\r\n",
    });
    expect(requests).toHaveLength(4);
    expect(requests.slice(0, 2)).toEqual(requests.slice(2));
  });

  test("leaves out what is null, as a database gives it", async () => {
    const { sender, requests } = await start();
    const unset = { cc: null, replyTo: null, html: null, inReplyTo: null, references: null, headers: null };
    await sender.send({ ...message, ...unset, attachments: null });
    expect(requests[0].body).toEqual({ ...message, to: [message.to] });
  });

  test("gives the id and the fate of each recipient", async () => {
    const { sender, events } = await start([sent, json(200, { success: true, result: { queued: ["b@example.org"] } })]);
    const expected = {
      messageId: "Zk3q@example.com",
      delivered: ["a@example.org"],
      queued: ["b@example.org"],
      bounced: ["c@example.org"],
      suppressed: ["d@example.org"],
    };
    expect(await sender.send(message)).toEqual(expected);
    expect(events).toEqual([{ type: "sent", attempt: 1, durationMs: expect.any(Number), result: expected }]);
    expect(await sender.send(message)).toEqual({
      delivered: [],
      queued: ["b@example.org"],
      bounced: [],
      suppressed: [],
    });
  });

  test("never has a line break in a name, subject, header or file name", async () => {
    const { sender, requests } = await start();
    const piece = fc.constantFrom("\r", "\n", "\r\n", "\0", "\x85", "\u2028", "Bcc: eve@example.org", "é", " ");
    const property = fc.asyncProperty(fc.array(piece), async (pieces) => {
      const value = `a${pieces.join("")}z`;
      await sender.send({
        ...message,
        from: { name: value, address: "app@example.com" },
        to: `${value} <ada@example.org>`,
        subject: value,
        inReplyTo: value,
        references: [value],
        headers: { "X-Note": value },
        attachments: [{ filename: value, contentType: value, contentId: value, content: "" }],
      });
      const { body } = requests.at(-1);
      expect(JSON.stringify(body)).not.toMatch(/\\[rnu]|[\x85\u2028]/);
      expect(body.to).toEqual([{ name: body.subject, address: "ada@example.org" }]);
    });
    await fc.assert(property, { seed: 5, numRuns: 50 });
  });

  test.each([
    [{ to: [] }, "no recipient"],
    [{ to: "ada" }, '`to` needs an email address, but has "ada"'],
    [{ to: "a@example.org, b@example.org" }, "`to` needs"],
    [{ to: "A <a@example.org>, B <b@example.org>" }, "`to` needs"],
    [{ to: "A <a@example.org>\nB <b@example.org>" }, "`to` needs"],
    [{ cc: [undefined] }, "`cc` needs"],
    [{ replyTo: "a@example.org\r\nBcc: eve@example.org" }, "`replyTo` needs"],
    [{ from: undefined }, "`from` needs"],
    [{ bcc: Array.from({ length: 50 }, (_, n) => `${n}@example.org`) }, "51 recipients"],
    [{ text: "" }, "no body"],
    [{ subject: undefined }, "no subject"],
    [{ subject: "x".repeat(999) }, "999 characters"],
    [{ headers: { "X-A\r\nBcc": "x" } }, "not a header name"],
    [{ headers: { "X-A": "é".repeat(1025) } }, "2050 bytes"],
    [{ attachments: [{ filename: "a.pdf", content: new Blob(["x"]) }] }, "neither bytes nor text"],
  ])("is not made for a bad message (%#)", async (change, complaint) => {
    const { sender, requests } = await start();
    const error = await failureOf(sender.send({ ...message, ...change }));
    expect(error).toBeInstanceOf(SendError);
    expect(error).toMatchObject({ code: "validation", maybeSent: false, message: expect.stringContaining(complaint) });
    expect(requests).toEqual([]);
  });

  test("is not made for raw bytes that JSON would mangle", async () => {
    const { sender } = await start();
    await expect(sender.sendRaw({ ...message, raw: Uint8Array.of(0xe9) })).rejects.toThrow("not UTF-8");
  });

  test.each([
    [{ apiToken: `${TOKEN}\nx` }, "no token has"],
    [{ accountId: "a/b" }, "malformed"],
    [{ baseUrl: "ftp://127.0.0.1" }, "must be https"],
    [{ timeoutSeconds: 0 }, "`timeoutSeconds` is 0"],
    [{ retries: Number.NaN }, "`retries` is NaN"],
  ])("is not made with the options %j", async (options, complaint) => {
    const { sender, requests } = await start([sent], options);
    const error = await failureOf(sender.send(message));
    expect(error).toMatchObject({ code: "configuration", message: expect.stringContaining(complaint) });
    expect(inspect([error, sender])).not.toContain(TOKEN);
    expect(requests).toEqual([]);
  });

  test.each([
    [{ apiToken: undefined }, "no API token"],
    [{ accountId: " " }, "no account id"],
  ])("with the options %j is made only to this machine", async (options, complaint) => {
    const { sender, requests } = await start([sent], options);
    await sender.send(message);
    expect(requests).toHaveLength(1);
    expect(() => checkAccess({ accountId: "a", apiToken: TOKEN, ...options })).toThrow(complaint);
  });
});

describe("a failure", () => {
  test.each([
    [400, 10200, "validation", "5 MiB"],
    [400, 10202, "validation", "headers"],
    [401, 10101, "authentication", "expired"],
    [403, 10102, "authentication", "Email Sending: Edit"],
    [403, 10203, "authentication", "exact domain"],
    [404, 10000, "configuration", "account id"],
    [307, 0, "configuration", "base URL"],
    [200, 10001, "validation", "headers"],
  ])("%d with code %d is a final %s error", async (status, cloudflareCode, code, hint) => {
    const { sender, requests } = await start([refusal(status, cloudflareCode, { Location: "/elsewhere" })], {
      resendIfUnsure: true,
    });
    const expected = { code, status, cloudflareCode, maybeSent: false, hint: expect.stringContaining(hint) };
    expect(await failureOf(sender.send(message))).toMatchObject(expected);
    expect(requests).toHaveLength(1);
  });

  test.each([
    ["a 500", refusal(500, 10002), "server"],
    ["a proxy's page", (response) => response.writeHead(502).end("<html>"), "server"],
    ["a 200 that is not the API's", (response) => response.end("<html>"), "server"],
    ["a reset", reset, "network"],
  ])("after %s the mail may have gone, and is resent only on request", async (_what, answer, code) => {
    const cautious = await start([answer, sent]);
    const error = await failureOf(cautious.sender.send(message));
    expect(error).toMatchObject({ code, maybeSent: true, message: expect.stringContaining("may have gone") });
    expect(cautious.requests).toHaveLength(1);

    const eager = await start([answer, sent], { resendIfUnsure: true });
    await eager.sender.send(message);
    expect(eager.events.map(({ type }) => type)).toEqual(["retrying", "sent"]);
  });

  test.each([hang, (response) => response.write("{")])("a time-out is not retried either (%#)", async (answer) => {
    const { sender, events } = await start([answer], { timeoutSeconds: 0.2 });
    const error = await failureOf(sender.send(message));
    expect(error).toMatchObject({ code: "network", maybeSent: true, message: expect.stringContaining("within 0.2 s") });
    expect(events).toMatchObject([{ type: "failed", attempt: 1 }]);
  });

  test("a later refusal does not hide that an earlier attempt may have gone", async () => {
    const { sender } = await start([reset, refusal(400, 10202)], { resendIfUnsure: true });
    expect(await failureOf(sender.send(message))).toMatchObject({ maybeSent: true });
  });

  test("a 429 is retried after what Retry-After asks, up to the cap", async () => {
    const throttled = (after) => refusal(429, 10004, after && { "Retry-After": after });
    const answers = [throttled("1"), throttled(), throttled(new Date(Date.now() + 3_600_000).toUTCString()), sent];
    const { sender, events } = await start(answers, { maxWaitSeconds: 1.5 });
    await sender.send(message);
    expect(events.map(({ waitMs }) => waitMs)).toEqual([1000, expect.toSatisfy((ms) => ms >= 1000), 1500, undefined]);
  });

  test("a 429 that lasts is a rate limit", async () => {
    const { sender, requests } = await start([refusal(429, 10004, { "Retry-After": "120" })], { retries: 2 });
    const expected = { code: "rate_limit", status: 429, retryAfterSeconds: 120, maybeSent: false };
    expect(await failureOf(sender.send(message))).toMatchObject(expected);
    expect(requests).toHaveLength(3);
  });

  test("a failure to connect is retried, and nothing was sent", async () => {
    const { sender, events } = await start([], { baseUrl: `http://127.0.0.1:${await freePort()}` });
    expect(await failureOf(sender.send(message))).toMatchObject({ code: "network", maybeSent: false });
    expect(events.map(({ type }) => type)).toEqual(["retrying", "retrying", "retrying", "failed"]);
  });

  test("an answer that repeats the token does not put it in the error", async () => {
    const { sender } = await start([json(401, { errors: [{ message: `bad token ${TOKEN}` }] })]);
    expect((await failureOf(sender.send(message))).message).toBe("Cloudflare answered 401: bad token [token].");
  });

  test("a hook that throws does not make sent mail look failed", async () => {
    const logged = vi.spyOn(console, "error").mockImplementationOnce(() => {});
    const { sender } = await start([sent], { onEvent: () => JSON.parse("{") });
    expect((await sender.send(message)).messageId).toBe("Zk3q@example.com");
    await vi.waitFor(() => expect(logged).toHaveBeenCalledWith("postern: onEvent failed:", expect.any(SyntaxError)));
  });
});
