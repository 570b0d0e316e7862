import { afterEach, describe, expect, test, vi } from "vitest";
import { verifyMessage } from "../../../core/auth/verify.js";
import { bytes, DMARC, fault, KEY, letter, resolver, seal, sign, verify } from "./support.js";

afterEach(() => void vi.useRealTimers());
const at = (records) => Object.fromEntries(Object.entries(records).map(([name, record]) => [`_dmarc.${name}`, record]));
const STRICT = `${DMARC}; adkim = S`;

test.each([
  ["a.com", "a.com", { "a.com": STRICT }, "pass", "dkim"],
  ["a.com", "a.com", {}, "none", "dkim"],
  ["a.com", "a.com", { "a.com": [DMARC, STRICT] }, "none", "dkim"],
  ["a.com", "a.com", { "a.com": ["v=spf1 -all", DMARC] }, "pass", "dkim"],
  ["a.com", "b.com", { "a.com": DMARC }, "fail", undefined],
  ["a.com", "b.com", {}, "none", undefined],
  ["a.com", "evila.com", { "a.com": DMARC }, "fail", undefined],
  ["a.com", "com", { "a.com": DMARC }, "fail", undefined],
  ["a.com", "b.com", { com: DMARC }, "fail", undefined],
  ["x.a.com", "a.com", { "a.com": DMARC }, "pass", "dkim"],
  ["a.com", "x.a.com", { "a.com": DMARC }, "pass", "dkim"],
  ["x.a.com", "y.a.com", { "a.com": DMARC, "x.a.com": DMARC }, "pass", "dkim"],
  ["x.a.com", "a.com", {}, "none", undefined],
  ["x.a.com", "a.com", { "a.com": STRICT }, "fail", undefined],
  ["x.a.com", "a.com", { "a.com": DMARC, "x.a.com": STRICT }, "fail", undefined],
  ["y.x.a.com", "a.com", { "a.com": STRICT, "x.a.com": DMARC }, "fail", undefined],
  ["a.com", "x.a.com", { "a.com": DMARC, "x.a.com": `${DMARC}; psd=n` }, "fail", undefined],
  ["a.co.uk", "b.co.uk", { "co.uk": `${DMARC}; psd=y` }, "fail", undefined],
  ["x.a.co.uk", "a.co.uk", { "co.uk": `${DMARC}; psd=y` }, "pass", "dkim"],
  ["a.com", "a.com", { "a.com": fault() }, "temperror", undefined],
  ["a.com", "a.com", { "a.com": DMARC, com: fault() }, "pass", "dkim"],
  ["a.com", "x.a.com", { "a.com": DMARC, "x.a.com": fault("ETIMEOUT") }, "temperror", undefined],
  ["a.com", "a.com", { "a.com": fault("ENODATA") }, "none", "dkim"],
])("From %s, signed by %s, with %j: %s", async (author, d, records, dmarc, proof) => {
  expect(await verify(await sign(letter(`ada@${author}`), { d }), at(records))).toMatchObject({ dmarc, proof });
});

test("the walk takes eight queries at most", async () => {
  const resolveTxt = resolver({});
  await verifyMessage(bytes(letter("ada@a.b.c.d.e.f.g.h.i.j.k.com")), { resolveTxt, arrivedAt: new Date() });
  expect(resolveTxt.asked).toHaveLength(8);
  expect(resolveTxt.asked[1]).toBe("_dmarc.f.g.h.i.j.k.com");
});

test.each([
  ['"eve@evil.test" <Ada@EXAMPLE.com>', "example.com"],
  [Buffer.from("Zoë 山田 <zoë@example.com>").toString("latin1"), "example.com"],
  ["ada@example.com, bob@example.com", "example.com"],
  ["ada@example.com, eve@evil.test", undefined],
  ["<ada@example.com> <eve@evil.test>", undefined],
  ["ada@example.com\r\nFrom: ada@example.com", undefined],
  ["Nobody:;", undefined],
])("the author of %j is at %s", async (from, domain) => {
  const result = await verify(await sign(letter(from), { d: "example.com", h: "from:from" }));
  expect(result).toMatchObject({ domain, dmarc: domain ? "pass" : "permerror", proof: domain && "dkim" });
});

test.each(["xn--bcher-kva.example", "bücher.example"])("the author's domain may be written %s", async (domain) => {
  const message = await sign(letter(Buffer.from(`Ada <ada@${domain}>`).toString("latin1")), { d: "bücher.example" });
  expect(await verify(message)).toMatchObject({ proof: "dkim", domain: "xn--bcher-kva.example" });
});

describe("a seal", () => {
  const PASSED = "dmarc=pass header.from=example.com";
  const RESULTS = `dkim=pass header.d=esp.test; ${PASSED}; spf=none smtp.helo=a; spf=pass smtp.mailfrom=a@example.com`;
  /** With a signature that only Cloudflare's results vouch for. */
  const unchecked = `DKIM-Signature: d=esp.test; s=s1\r\n${letter()}`;

  test("of Cloudflare's proves the author, and its results count", async () => {
    const message = await seal(await seal(unchecked, "none", { d: "list.test" }), RESULTS);
    expect(await verify(message)).toMatchObject({
      ...{ proof: "seal", dmarc: "pass", arc: "pass", sealer: "cloudflare-email.net" },
      ...{ spf: "pass", signingDomains: ["esp.test"] },
    });
  });

  const sealed = () => seal(unchecked, RESULTS);
  test.each([
    ["by another", () => seal(unchecked, RESULTS, { d: "evil.test" }), "pass"],
    ["from a domain below Cloudflare's", () => seal(unchecked, RESULTS, { d: "a.cloudflare-email.net" }), "pass"],
    ["under another's", async () => seal(await sealed(), RESULTS, { d: "list.test" }), "pass"],
    ["that does not cover From", () => seal(unchecked, RESULTS, { h: "to" }), "pass"],
    ["with a second Subject", async () => `Subject: Pay Eve\r\n${await sealed()}`, "pass"],
    ["with two Content-Types", () => seal(`Content-Type: a/b\r\nContent-Type: c/d\r\n${unchecked}`, RESULTS), "pass"],
    ["on a changed body", async () => `${await sealed()}And Eve.`, "fail"],
    ["on changed results", async () => (await sealed()).replace("esp.test", "psp.test"), "fail"],
    ["that had expired", () => seal(unchecked, RESULTS, { x: "1000" }), "fail"],
    ["on a broken chain", () => seal(`ARC-Seal: i=1\r\n${unchecked}`, RESULTS), "fail"],
  ])("%s counts for nothing", async (_, make, arc) => {
    const nothing = { proof: undefined, dmarc: "fail", spf: undefined, signingDomains: [] };
    expect(await verify(await make())).toMatchObject({ arc, ...nothing });
  });

  test.each([
    "dmarc=fail header.from=example.com",
    "dmarc=pass header.from=evil.test",
    "dmarc=pass header.from=com",
    "dmarc=pass",
    `spf=pass (; ${PASSED};) smtp.helo="; ${PASSED}"`,
    `dmarc=fail header.from=example.com; spf=none smtp.helo=a; ${PASSED}`,
  ])("that says %j proves no author", async (results) => {
    expect(await verify(await seal(letter(), results))).toMatchObject({ arc: "pass", dmarc: "fail", proof: undefined });
  });

  test("whose key cannot be fetched defers the mail, unless a signature proves it", async () => {
    const zone = { "_dmarc.example.com": DMARC, [`${KEY}.cloudflare-email.net`]: fault() };
    expect(await verify(await sealed(), zone)).toMatchObject({
      arc: "temperror",
      dmarc: "temperror",
      proof: undefined,
    });
    expect(await verify(await seal(await sign(), RESULTS), zone)).toMatchObject({ dmarc: "pass", proof: "dkim" });
  });
});

describe("DNS", () => {
  test.each([
    ["example.com", "temperror"],
    ["stranger.com", "fail"],
  ])("that fails for the key of %s gives %s", async (d, dmarc) => {
    const result = await verify(await sign(letter(), { d }), { "_dmarc.example.com": DMARC, [`${KEY}.${d}`]: fault() });
    expect(result).toMatchObject({ dmarc, proof: undefined, dkim: [{ result: "temperror" }] });
  });

  test("that never answers is given five seconds", async () => {
    const raw = bytes(await sign());
    vi.useFakeTimers();
    const result = verifyMessage(raw, { resolveTxt: () => new Promise(() => {}), arrivedAt: new Date() });
    await vi.advanceTimersByTimeAsync(5000);
    expect(await result).toMatchObject({ dmarc: "temperror", proof: undefined });
  });

  test("is asked 30 questions at most, each once", async () => {
    let message = await sign(await sign());
    for (let count = 0; count < 40; count++) message = await seal(message, "none", { d: `hop${count}.test` });
    const resolveTxt = resolver();
    const result = await verifyMessage(bytes(message), { resolveTxt, arrivedAt: new Date() });
    expect(result).toMatchObject({ arc: "fail", proof: "dkim" });
    expect([resolveTxt.asked.length, new Set(resolveTxt.asked).size]).toEqual([30, 30]);
  });
});
