import { build } from "esbuild";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { requireProvenSender, verifySender } from "../../../app-adapters/auth/index.js";
import { createInbox, parseMail } from "../../../app-adapters/index.js";
import { buildReply, createTestSigner, deliver } from "../../../app-adapters/testing/index.js";
import { answerDnsQuery } from "../../../deployer/local/dns-server.js";
import { bytes, fault, letter, resolver, sign, signer } from "../../core/auth/support.js";

// Stubbed for every test, so that none can reach the default resolver.
const fetch = vi.fn(async (url: URL) => new Response(await answerDnsQuery(url, signer.resolveTxt)));
beforeEach(() => void vi.stubGlobal("fetch", fetch.mockClear()));
afterEach(() => void vi.unstubAllGlobals());

test("by default it asks Cloudflare's resolver, and keeps the answers. parseMail asks nobody", async () => {
  const mail = await parseMail(bytes(await sign()));
  expect(fetch).not.toHaveBeenCalled();
  for (const _ of [1, 2]) expect((await verifySender(mail)).proof).toBe("dkim");
  expect(fetch.mock.calls.map(([url]) => String(url))).toEqual([
    "https://cloudflare-dns.com/dns-query?name=_dmarc.example.com&type=TXT",
    `https://cloudflare-dns.com/dns-query?name=${signer.selector}._domainkey.example.com&type=TXT`,
  ]);
  expect(mail.auth.dkim).toBe("unknown");
});

const received = (by, day) => `Received: from a.test (192.0.2.1) by ${by} id 1; ${day} Jan 2020 00:00:00 +0000\r\n`;

test.each([
  ["Cloudflare's time", received("cloudflare-email.net", 1), undefined, "dkim"],
  ["Cloudflare's time, if late", received("cloudflare-email.net", 9), undefined, undefined],
  ["now, under another's Received", received("b.test", 1) + received("cloudflare-email.net", 1), undefined, undefined],
  ["now, with no Received", "", undefined, undefined],
  ["the time given", received("cloudflare-email.net", 9), new Date("2020-01-01"), "dkim"],
])("expiry is judged at %s", async (_, top, arrivedAt, proof) => {
  const raw = bytes(top + (await sign(letter(), { x: String(Date.parse("2020-01-08") / 1000) })));
  expect((await verifySender({ raw }, { resolveTxt: resolver(), arrivedAt })).proof).toBe(proof);
});

test.each([
  ["signed mail", sign, undefined, "accepted"],
  ["signed mail with no DMARC record", sign, {}, "accepted"],
  ["unsigned mail", letter, undefined, "rejected"],
  ["unsigned mail with no DMARC record", letter, {}, "rejected"],
  ["a stranger's signature", () => sign(letter(), { d: "evil.test" }), undefined, "rejected"],
  ["a DNS fault", sign, { "_dmarc.example.com": fault() }, "deferred"],
])("the middleware, given %s", async (_, make, zone, result) => {
  const mailbox = vi.fn();
  const inbox = createInbox({ secret: "a secret for this test" });
  inbox.use(requireProvenSender({ resolveTxt: resolver(zone) })).mailbox("*@app.test", mailbox);
  expect((await deliver(inbox, bytes(await make()))).result).toBe(result);
  expect(mailbox).toHaveBeenCalledTimes(result === "accepted" ? 1 : 0);
});

test.each([requireProvenSender, verifySender])("%o in the place of middleware loses no mail", async (mistake) => {
  const inbox = createInbox({ secret: "a secret for this test", onError: () => {} }).use(mistake);
  const { status, error } = await deliver(inbox, letter());
  expect(status).toBeGreaterThanOrEqual(500);
  expect(error.hint).toContain("requireProvenSender()");
});

const DRAFT = { from: "ada@example.org", to: "in@app.test", text: "Pay 10 to Bob." };

test.each([
  ["a draft", DRAFT, "dkim"],
  ["a built message", buildReply({ from: DRAFT.to, to: DRAFT.from }), "dkim"],
  ["a saved message", letter(), "dkim"],
  ["mail that passed by SPF alone", { ...DRAFT, auth: { dkim: "none" } }, "seal"],
  ["a stranger's mail", { ...DRAFT, auth: { signingDomain: "evil.test", dmarc: "fail" } }, undefined],
])("the test kit signs %s", async (_, message, proof) => {
  const { sign, resolveTxt } = createTestSigner();
  const inbox = createInbox({ secret: "a secret for this test" }).use(requireProvenSender({ resolveTxt }));
  inbox.fallback(() => {});
  const { result, mail } = await deliver(inbox, await sign(message));
  expect(result).toBe(proof ? "accepted" : "rejected");
  expect(await verifySender(mail, { resolveTxt })).toMatchObject({ proof, arc: "pass", dmarc: mail.auth.dmarc });
  expect((await deliver(inbox, DRAFT)).result).toBe("rejected");
  expect(fetch).not.toHaveBeenCalled();
});

test("bad arguments are explained", async () => {
  const mail = { raw: bytes(letter()) };
  await expect(verifySender(mail.raw)).rejects.toMatchObject({ hint: expect.stringContaining("{ raw }") });
  await expect(verifySender(mail, { arrivedAt: new Date("never") })).rejects.toThrow("valid Date");
  expect(() => requireProvenSender({ resolveTxt: "https://dns.test" })).toThrow("must be a function");
});

test.each([
  ["index", false],
  ["node", false],
  ["replies", false],
  ["auth", true],
])("whether dist/%s.js loads any of it: %s", async (entry, isLoaded) => {
  const everything = { bundle: true, treeShaking: false, ignoreAnnotations: true, packages: "external" };
  const { outputFiles } = await build({
    ...everything,
    entryPoints: [`dist/${entry}.js`],
    format: "esm",
    platform: "node",
    write: false,
  });
  expect(/_domainkey|dns-json|DigestStream|_dmarc\./.test(outputFiles[0].text)).toBe(isLoaded);
});
