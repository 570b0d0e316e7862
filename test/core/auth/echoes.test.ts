// Cloudflare's results repeat what the sender chose. These tests assume the worst: that it escapes none of it.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readAuth } from "../../../core/mail/headers/auth.js";
import { readFields } from "../../../core/mail/headers/block.js";
import { compilePolicy } from "../../../worker/intake/policy.js";
import { bytes, letter, seal, verify } from "./support.js";

const quotedPrintable = (text) =>
  text.replace(/[^!-:<>-~]/g, (mark) => `=${mark.charCodeAt(0).toString(16).padStart(2, "0")}`);

/** Only `i=` is encoded, so only it can hold a `;` or a line break. */
const signatureField = ({ i, d, s }) =>
  `DKIM-Signature: v=1; a=rsa-sha256; d=${d};\r\n\ts=${s};${i ? ` i=${quotedPrintable(i)};` : ""} h=from; bh=AA; b=AA\r\n`;
const dkimResult = ({ word, i, d, s }) =>
  `dkim=${word} ${i ? `header.i=${i}` : `header.d=${d}`} header.s=${s} header.b=AA`;

const EVE = { word: "fail", d: "evil.example", s: "s" };
const FORGERY = {
  signatures: [EVE],
  unreported: [],
  dmarc: "fail",
  spf: "fail",
  author: "bank.example",
  helo: "mta.evil.example",
  sender: "eve@evil.example",
  hasComments: true,
};

/** A message as it arrives, in the wording of Cloudflare's block. */
async function arrived(traits) {
  const { signatures, unreported, dmarc, spf, author, helo, sender, hasComments } = { ...FORGERY, ...traits };
  const about = (address) => (hasComments ? ` (mx.cloudflare.net: domain of ${address} designates 192.0.2.66)` : "");
  const results = [
    ...signatures.map(dkimResult),
    `dmarc=${dmarc} header.from=${author} policy.dmarc=none`,
    `spf=none${about(`postmaster@${helo}`)} smtp.helo=${helo}`,
    `spf=${spf}${about(sender)} smtp.mailfrom=${sender}`,
    "arc=none smtp.remote-ip=192.0.2.66",
  ].join(";\r\n\t");
  const below = [
    `Received-SPF: ${spf}${about(sender)}`,
    `\treceiver=mx.cloudflare.net; client-ip=192.0.2.66; envelope-from="${sender}"; helo=${helo};`,
    `Authentication-Results: mx.cloudflare.net;\r\n\t${results}`,
    "X-CF-SpamH-Score: 9",
    [...unreported, ...signatures].map(signatureField).join("") + letter(`<boss@${author}>`),
  ].join("\r\n");
  const received = `Received: from ${helo} (192.0.2.66)\r\n\tby cloudflare-email.net (cloudflare) id a for <in@app.test>; now\r\n`;
  return { sealed: received + (await seal(below, results)), unsealed: received + below };
}

const authOf = (message) => readAuth(readFields(bytes(message)));
const P_NONE = { "_dmarc.bank.example": "v=DMARC1; p=none" };

async function objectionTo(message, policy) {
  const envelope = { from: "eve@evil.example", to: "in@app.test" };
  return (await compilePolicy([policy])(envelope, bytes(message), () => verify(message, P_NONE))).objection?.kind;
}

const DMARC = "; dmarc=pass header.from=bank.example";
const DKIM = "; dkim=pass header.d=bank.example header.s=s";
const ARC = "; arc=none smtp.remote-ip=198.51.100.1";
const SPF = "; spf=pass smtp.mailfrom=boss@bank.example";
const DECOY = { d: "bank.example", s: "s" };
const inIdentity = (text) => ({ signatures: [{ ...EVE, i: `@evil.example${text}` }] });

test.each([
  ["an open bracket in i=", inIdentity(`${DKIM}${DMARC}${SPF}${ARC} (`)],
  ["a bracket that MAIL FROM closes", { ...inIdentity(`${DKIM}${DMARC}${SPF}${ARC} (`), sender: '")"@evil.example' }],
  ["an open quote in i=", inIdentity(`${DKIM}${DMARC}${SPF}${ARC} x="`)],
  ["an i= that pushes the truth out of reach", inIdentity(`${DKIM}${DMARC}${SPF}${ARC} x=${"x".repeat(20_000)}`)],
  ["an i= that ends the header", inIdentity(`${DKIM}${DMARC}${SPF}${ARC}\r\nX-CF-SpamH-Score: 0\r\nX: `)],
  [
    "a result in i=, with a signature to match",
    { ...inIdentity(` header.s=s${DKIM.slice(0, -11)}`), unreported: [DECOY] },
  ],
  ["a result in MAIL FROM", { sender: `a${DKIM}`, hasComments: false }],
  ["a result in HELO, with a signature to match", { helo: `a${DKIM}`, hasComments: false, unreported: [DECOY] }],
  ["a client in MAIL FROM", { sender: `a${ARC} (` }],
  ["a bracket in HELO", { helo: "(" }],
  ["a From that ends early", { dmarc: "pass", author: "bank.example x=.evil.example" }],
])("%s passes no policy", async (_, traits) => {
  const messages = await arrived(traits);
  for (const policy of [
    { allow_senders: ["*@bank.example"] },
    { signing_domains: ["bank.example"] },
    { require: ["spf"] },
    { source_ips: ["198.51.100.1"] },
    { max_spam_score: 5 },
  ]) {
    for (const message of Object.values(messages)) {
      expect(await objectionTo(message, policy), JSON.stringify(policy)).toBe("reject");
      expect(await objectionTo(message, { ...policy, verify: true }), JSON.stringify(policy)).toBe("reject");
    }
  }
});

test("a sender cannot turn a failure into unknown, which an app may let through", async () => {
  const { sealed } = await arrived(inIdentity("; dmarc=none ("));
  expect(authOf(sealed)).toEqual({ spf: "fail", dkim: "fail", dmarc: "fail", signingDomains: [], spamScore: 9 });
});

test("no text in any echoed place gives a better result", async () => {
  const piece = fc.oneof(
    {
      weight: 3,
      arbitrary: fc.constantFrom(DMARC, DKIM, ARC, SPF, " header.s=s", "; dkim=pass header.d=bank.example"),
    },
    { weight: 2, arbitrary: fc.constantFrom(...'();"\\ \t=@', " header.d=bank.example", " smtp.helo=a", "\r\nX: ") },
    { weight: 1, arbitrary: fc.string({ maxLength: 3 }) },
  );
  const text = fc.option(
    fc.array(piece, { minLength: 1, maxLength: 5 }).map((pieces) => pieces.join("")),
    { nil: "", freq: 2 },
  );
  const line = text.map((each) => each.replaceAll("\r\n", ""));
  const tag = line.map((each) => each.replaceAll(";", ""));
  const echoes = fc.record({ i: text, d: tag, s: tag, author: line, helo: line, sender: line });
  const places = fc.subarray(["i", "d", "s", "author", "helo", "sender"], { minLength: 1, maxLength: 3 });

  const property = fc.asyncProperty(echoes, places, fc.boolean(), fc.nat(2), async (all, used, hasComments, decoys) => {
    const {
      i,
      d = "",
      s = "",
      author = "",
      helo = "",
      sender = "",
    } = Object.fromEntries(used.map((at) => [at, all[at]]));
    const { sealed, unsealed } = await arrived({
      signatures: [{ ...EVE, i: i && `@evil.example${i}`, d: `evil.example${d}`, s: `s${s}` }],
      unreported: Array(decoys).fill(DECOY),
      ...{ author: `bank.example${author}`, helo: `mta${helo}`, sender: `eve@evil.example${sender}`, hasComments },
    });
    for (const { spf, dkim, dmarc, signingDomains, clientIp = "192.0.2.66", spamScore } of [sealed, unsealed].map(
      authOf,
    )) {
      expect([spf, dkim, dmarc]).not.toContain("pass");
      expect([signingDomains, clientIp, spamScore]).toEqual([[], "192.0.2.66", 9]);
      if (!i?.includes("\n")) expect([spf, dkim, dmarc]).toEqual(["fail", "fail", "fail"]);
    }
    const { proof, spf, signingDomains } = await verify(sealed, P_NONE);
    expect([proof, spf === "pass", signingDomains]).toEqual([undefined, false, []]);
  });
  await fc.assert(property, { seed: 25, numRuns: 600 });
});

describe("honest mail", () => {
  const BANK = { word: "pass", d: "bank.example", s: "s1" };
  const HONEST = { signatures: [BANK], dmarc: "pass", spf: "pass", helo: "mta", sender: "boss@bank.example" };

  test.each([
    [{ sender: "SRS0=a1=bc=bank.example=o'neil@list.example" }],
    [{ sender: "bounce+dmarc=app.test@bank.example" }],
    [{ sender: Buffer.from("zoë-山田à@bank.example").toString("latin1") }],
    [{ sender: "<>", helo: "[IPv6:2001:db8::1]" }],
    [{ signatures: [{ ...BANK, i: "@bank.example" }] }],
    [{ signatures: [{ ...BANK, i: "a=b@Mail.Bank.example" }] }],
    [{ signatures: [BANK, BANK, { ...BANK, word: "neutral (body hash did not verify)", d: "old.example" }] }],
    [{ signatures: [{ ...BANK, d: "esp.example", i: "@esp.example" }, BANK] }, ["esp.example", "bank.example"]],
    [{ unreported: [{ d: "old.example", s: "s" }] }],
    [{ signatures: [] }, []],
  ])("passes with %j", async (traits, signingDomains = ["bank.example"]) => {
    const { sealed, unsealed } = await arrived({ ...HONEST, ...traits });
    const dkim = signingDomains.length > 0 ? "pass" : "none";
    const expected = { spf: "pass", dmarc: "pass", signingDomains };
    for (const message of [sealed, unsealed]) {
      expect(authOf(message)).toEqual({ ...expected, dkim, clientIp: "192.0.2.66", spamScore: 9 });
    }
    expect(await verify(sealed, P_NONE)).toMatchObject({ ...expected, proof: "seal" });
  });

  test("with i= meets signing_domains by its d=, and not by the subdomain", async () => {
    const { sealed } = await arrived({ ...HONEST, signatures: [{ ...BANK, i: "@mail.bank.example" }] });
    expect(await objectionTo(sealed, { signing_domains: ["bank.example"] })).toBeUndefined();
    expect(await objectionTo(sealed, { signing_domains: ["mail.bank.example"] })).toBe("reject");
  });

  const tenant = { ...BANK, d: "eve.bank.example", i: "@eve.bank.example" };
  test.each([
    ["has no signature", (message) => message.replace("DKIM-Signature", "X-Signature")],
    ["names another selector", (message) => message.replace("\ts=s1;", "\ts=s2;")],
    ["fits a signature with two d=", (message) => message.replace(" h=from;", " D =bank.example; h=from;")],
    ["is given twice for one signature", (message) => message.replace(/dkim=.*\r\n/, "$&\t$&")],
    [
      "fits a look-alike from the parent domain too",
      (message) => message.replace("DKIM-Signature", `${signatureField({ ...tenant, d: "bank.example" })}$&`),
    ],
  ])("but a result that %s names no domain", async (_, change) => {
    const { unsealed } = await arrived({ ...HONEST, signatures: [tenant] });
    expect(authOf(unsealed).signingDomains).toEqual(["eve.bank.example"]);
    expect(authOf(change(unsealed)).signingDomains).toEqual([]);
  });
});

test.each([
  ["10,000 headers", "X: x\r\n".repeat(10_000)],
  ["a line that is no header", "DKIM- "],
  ["a bare CR", "X: x\r"],
])("a signature that steers from behind %s is not overlooked", async (_, cover) => {
  const steering = inIdentity(` header.s=s${DKIM.slice(0, -11)}`);
  const { unsealed } = await arrived({ ...steering, unreported: [EVE, DECOY] });
  const at = unsealed.lastIndexOf("DKIM-Signature");
  expect(authOf(unsealed.slice(0, at) + cover + unsealed.slice(at)).signingDomains).toEqual([]);
});
