import { expect, test } from "vitest";
import { KiB, MiB } from "../../../core/lib/bytes.js";
import { parseMail } from "../../../core/parse-mail.js";
import { PASSING, traceHeaders } from "../../../core/simulation/trace-headers.js";
import { compilePolicy } from "../../../worker/intake/policy.js";
import { startApp } from "../../support/app.js";
import { ENVELOPE, startWorker } from "../../support/worker.js";

const NOT_FROM_YOU = "This address does not take mail from this sender.";
const NOT_FROM_THERE = "This address does not take mail from this server.";
const NOT_SIGNED = "The message has no DKIM signature from a domain that this address accepts.";
const failed = (check) => `This address takes only mail that passes ${check}.`;

/** As Cloudflare would hand it over. `checked` is the author that its DMARC result is about. */
function mail({
  from = "ada@example.org",
  checked = from,
  sender,
  headers = "",
  body = "Hi",
  traced = true,
  ...checks
}) {
  const trace = traceHeaders({ envelope: ENVELOPE, helo: "mta", author: checked, checks: { ...PASSING, ...checks } });
  const raw = `${traced ? trace : ""}${from && `From: ${from}\r\n`}${headers}\r\n${body}`;
  return { raw, sender: sender ?? "bounces@example.org" };
}

const reasonOf = async (policy, raw) => (await compilePolicy([policy])(ENVELOPE, raw)).objection?.reason;

const FORGED = "Authentication-Results: mx.cloudflare.net; spf=pass; dkim=pass header.d=example.org; dmarc=pass\r\n";

// Each policy, with messages and what becomes of them: "delivered", "dropped", or the reason for refusing.
test.each([
  [undefined, [[{ spf: "fail", dkim: "fail", dmarc: "fail", spamScore: 99 }], [{ traced: false, from: "" }]]],
  [
    { block_senders: ["*@spam.example", "Eve <eve@example.org>", "*@bücher.example"] },
    [
      [{}],
      [{ sender: "", from: "" }],
      [{ from: "a@notspam.example" }],
      [{ sender: "a@SPAM.example." }, NOT_FROM_YOU],
      [{ from: "Eve <Eve+new@example.org>" }, NOT_FROM_YOU],
      [{ from: "a@xn--bcher-kva.example" }, NOT_FROM_YOU],
      [{ from: "ada@example.org, a@spam.example" }, NOT_FROM_YOU],
      [{ headers: "From: a@spam.example\r\n" }, NOT_FROM_YOU],
    ],
  ],
  [
    { allow_senders: ["*@example.org", "*@*.example.org", "boss@example.com", "*@bücher.example"] },
    [
      [{ sender: "anyone@example.net" }],
      [{ from: "a@eu.example.org", checked: "a@example.org" }],
      [{ from: "a@bücher.example" }],
      [{ from: "eve@example.net", sender: "ada@example.org" }, NOT_FROM_YOU],
      [{ from: '"ada@example.org" <eve@example.net>' }, NOT_FROM_YOU],
      [{ from: "a@example.org.example.net" }, NOT_FROM_YOU],
      [{ from: "" }, NOT_FROM_YOU],
      [{ headers: "From: eve@example.net\r\n" }, NOT_FROM_YOU],
      [{ dmarc: "none" }, failed("DMARC")],
      [{ headers: "From: boss@example.com\r\n" }, failed("DMARC")],
      [{ from: "boss@example.com", checked: "eve@ample.com" }, failed("DMARC")],
    ],
  ],
  [{ allow_senders: ["*@example.org"], require: ["spf"] }, [[{ dmarc: "fail" }], [{ spf: "softfail" }, failed("SPF")]]],
  [{ allow_senders: ["*@example.org"], require: [] }, [[{ traced: false }]]],
  [{ allow_senders: [] }, [[{}, NOT_FROM_YOU]]],
  [
    { require: ["spf", "dkim", "dmarc"] },
    [
      [{}],
      [{ spf: "neutral" }, failed("SPF")],
      [{ dkim: "none" }, failed("DKIM")],
      [{ dmarc: "temperror" }, failed("DMARC")],
      [{ dmarc: "fail", headers: FORGED }, failed("DMARC")],
      [{ traced: false, headers: FORGED }, failed("SPF")],
    ],
  ],
  [
    { signing_domains: ["Example.ORG", "@mailer.example"] },
    [
      [{}],
      [{ signingDomain: "MAILER.example" }],
      [{ signingDomain: "eu.example.org" }, NOT_SIGNED],
      [{ dkim: "fail", headers: FORGED }, NOT_SIGNED],
    ],
  ],
  [
    { source_ips: ["192.0.2.0/25", "198.51.100.7", "2001:db8:1::/48", "::ffff:203.0.113.0/120"] },
    [
      ...["192.0.2.127", "198.51.100.7", "2001:DB8:1:ffff::1", "::ffff:192.0.2.1", "203.0.113.9"].map((clientIp) => [
        { clientIp },
      ]),
      ...["192.0.2.128", "198.51.100.8", "2001:db8:2::1", "1.2.3.4.5"].map((clientIp) => [
        { clientIp },
        NOT_FROM_THERE,
      ]),
      [{ traced: false }, NOT_FROM_THERE],
    ],
  ],
  [
    { max_spam_score: 0 },
    [
      [{ spamScore: 0 }],
      [{ traced: false }],
      [{ spamScore: 0.5, headers: "X-CF-SpamH-Score: 0\r\n" }, "The message was taken for spam."],
    ],
  ],
  [
    { max_bytes: 2048 },
    [
      [{ traced: false, from: "", body: "x".repeat(2046) }],
      [
        { traced: false, from: "", body: "x".repeat(2047) },
        "The message is too large: this address takes up to 2 KiB.",
      ],
    ],
  ],
  [
    { drop_auto_replies: true, require: ["spf"] },
    [
      [{ headers: "Auto-Submitted: auto-replied\r\n" }, "dropped"],
      [{ headers: "Auto-Submitted: auto-generated\r\nSubject: Your invoice\r\n" }],
      [{ sender: "", headers: "Content-Type: multipart/report; report-type=delivery-status\r\n" }],
      [{ headers: "Auto-Submitted: auto-replied\r\n", spf: "fail" }, failed("SPF")],
    ],
  ],
])("policy %j", async (policy, cases) => {
  const app = await startApp();
  const worker = await startWorker({ url: app.url, policy });
  for (const [traits, expected = "delivered"] of cases) {
    const { raw, sender } = mail(traits);
    const before = app.requests.length;
    const { kind, reason } = await worker.send(raw, { from: sender });
    const isRefusal = expected !== "delivered" && expected !== "dropped";
    expect({ kind, reason, posts: app.requests.length - before }, JSON.stringify(traits)).toEqual({
      kind: isRefusal ? "bounced" : "accepted",
      reason: isRefusal ? expected : undefined,
      posts: expected === "delivered" ? 1 : 0,
    });
  }
});

const EVE = "From: eve@example.net\r\n";
const TOO_LONG = "The message's headers are too long for its sender to be checked.";

test.each([
  ["behind a bad line", { headers: `no header\r\n${EVE}` }, NOT_FROM_YOU],
  ["behind 1 MiB of bad lines", { headers: `${"no header\r\n".repeat(100_000)}${EVE}` }, NOT_FROM_YOU],
  ["in the same line", { from: "<ada@example.org> <eve@example.net>" }, NOT_FROM_YOU],
  ["behind 1 MiB of headers", { headers: `X: ${"x".repeat(MiB)}\r\n${EVE}` }, TOO_LONG],
  ["behind 10,000 headers", { headers: `${"X: x\r\n".repeat(10_000)}${EVE}` }, TOO_LONG],
  ["behind a long comment", { from: `ada@example.org (${"x".repeat(64 * KiB)}), eve@example.net` }, TOO_LONG],
  ["nowhere, in mail with a bad line", { headers: "no header\r\nSubject: Hi\r\n" }],
  ["nowhere, in long mail with no blank line", { headers: "Some text\r\n".repeat(100_000) }],
  ["nowhere, with a name in Shift-JIS", { from: '"\x91\xe3\x95\\" <ada@example.org>' }],
  ["only in the body", { body: EVE }],
])("the policy and mail.auth agree on a second author %s", async (_, traits, reason) => {
  const raw = Buffer.from(mail({ checked: "ada@example.org", ...traits }).raw, "latin1");
  expect(await reasonOf({ allow_senders: ["*@example.org"] }, raw)).toBe(reason);
  expect(await reasonOf({ block_senders: ["eve@*"] }, raw)).toBe(reason);
  expect(await reasonOf({ require: ["dmarc"] }, raw)).toBe(reason && failed("DMARC"));
  expect(await reasonOf({ require: ["spf"] }, raw)).toBeUndefined();
  expect((await parseMail(raw)).auth.dmarc).toBe(reason ? "unknown" : "pass");
});

test("the sender's own results do not pass for those that Cloudflare gave only in ARC", async () => {
  const arc = "ARC-Authentication-Results: i=1; mx.cloudflare.net; dmarc=fail header.from=example.org\r\n";
  const raw = Buffer.from(mail({}).raw.replace("Received-SPF", `${arc}$&`));
  expect(await reasonOf({ allow_senders: ["*@example.org"] }, raw)).toBe(failed("DMARC"));
});

test("the policy finds the author that an app would, below an mbox line", async () => {
  const raw = Buffer.from(`From someone Thu Dec 24 10:00:00 2026\r\n${EVE}\r\nHi`);
  expect(await reasonOf({ block_senders: ["eve@*"] }, raw)).toBe(NOT_FROM_YOU);
});

test("max_hops counts the Received lines of the header, Cloudflare's among them", async () => {
  const hops = (count) => "RECEIVED: from a by b; 1 Jan 2026 00:00:00 +0000\r\n".repeat(count);
  const after = (count) => reasonOf({ max_hops: 5 }, Buffer.from(mail({ headers: hops(count), body: hops(9) }).raw));
  expect(await after(4)).toBeUndefined();
  expect(await after(5)).toBe("The message has made more than 5 hops, and may be in a loop.");
});

test("a target's policy adds to the environment's, and covers forwarding", async () => {
  const app = await startApp();
  const worker = await startWorker({
    url: app.url,
    store: true,
    policy: { block_senders: ["eve@*"] },
    target: [{ match: "boss@*", forward: "boss@example.net", policy: { require: ["dkim"], block_senders: [] } }],
  });
  const send = (to, traits) => worker.send(mail(traits).raw, { to: `${to}@in.example.com` });

  expect(await send("boss", {})).toMatchObject({ forwardedTo: "boss@example.net" });
  expect(await send("boss", { from: "eve@example.org" })).toEqual({ kind: "bounced", reason: NOT_FROM_YOU });
  expect(await send("boss", { dkim: "none" })).toEqual({ kind: "bounced", reason: failed("DKIM") });
  expect(await send("support", { dkim: "none" })).toEqual({ kind: "accepted" });

  const { messages } = await worker.admin.list({ status: "refused" });
  expect(messages).toMatchObject([{ stored: false }, { stored: false }]);
});
