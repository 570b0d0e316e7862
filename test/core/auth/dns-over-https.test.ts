import { afterEach, expect, test, vi } from "vitest";
import { dnsOverHttps } from "../../../core/auth/dns-over-https.js";
import { verifyMessage } from "../../../core/auth/verify.js";
import { answerDnsQuery } from "../../../deployer/local/dns-server.js";
import { answer, reset, startApp } from "../../support/app.js";
import { bytes, letter, sign, signer } from "./support.js";

afterEach(() => void vi.useRealTimers());
const json = (body) => answer(200, JSON.stringify(body));
const txt = (data, TTL = 60) => ({ type: 16, TTL, data });

test("it reads quoted, split, escaped and plain records, and passes over an alias", async () => {
  const Answer = [{ type: 5, TTL: 60, data: "b.test." }, txt('"a b" "c\\"\\059"'), txt("v=plain")];
  const server = await startApp(json({ Status: 0, Answer }));
  expect(await dnsOverHttps(server.url)("a.test")).toEqual([["a b", 'c";'], ["v=plain"]]);
  expect(server.requests).toMatchObject([
    { path: "/inbound?name=a.test&type=TXT", headers: { accept: "application/dns-json" } },
  ]);
});

test.each([
  ["no such name", json({ Status: 3 }), "ENOTFOUND"],
  ["no record", json({ Status: 0 }), "ENODATA"],
  ["a failure", json({ Status: 2 }), "ESERVFAIL"],
  ["a truncated answer", json({ Status: 0, TC: true }), "ESERVFAIL"],
  ["an answer of the wrong shape", json({ Status: 0, Answer: [null] }), "ESERVFAIL"],
  ["a huge answer", json({ Status: 0, Answer: [txt("a".repeat(100_000))] }), "ESERVFAIL"],
  ["other JSON", json({}), "ESERVFAIL"],
  ["a page", answer(200, "<html>"), "ESERVFAIL"],
  ["an HTTP error", answer(404, '{"Status":3}'), "ESERVFAIL"],
  ["a redirect", answer(302, "", { Location: "/other" }), "ESERVFAIL"],
  ["a reset", reset, "ESERVFAIL"],
])("%s is an error, and is not kept", async (_, respond, code) => {
  const server = await startApp(respond);
  const resolveTxt = dnsOverHttps(server.url);
  for (const _ of [1, 2]) await expect(resolveTxt("a.test")).rejects.toMatchObject({ code });
  expect(server.requests).toHaveLength(2);
});

test.each([
  ["a record", { Status: 0, Answer: [txt("a", 300)] }, 300],
  ["a record behind an alias", { Status: 0, Answer: [{ type: 5, TTL: 20 }, txt("a", 300)] }, 20],
  ["a record with a week to live", { Status: 0, Answer: [txt("a", 604_800)] }, 3600],
  ["an absence", { Status: 3, Authority: [{ type: 6, TTL: 90 }] }, 90],
])("%s is kept for its time", async (_, body, seconds) => {
  vi.useFakeTimers({ toFake: ["Date"] });
  const server = await startApp(json(body));
  const resolveTxt = dnsOverHttps(server.url);
  const counts = [];
  for (const wait of [0, seconds - 1, 1]) {
    vi.setSystemTime(Date.now() + wait * 1000);
    await resolveTxt("a.test").catch(() => {});
    counts.push(server.requests.length);
  }
  expect(counts).toEqual([1, 1, 2]);
});

test.each(["http://dns.test/", "dns.test", "https://a:b@dns.test/"])("%s is refused", (url) => {
  expect(() => dnsOverHttps(url)).toThrow("cannot be used");
});

test("a signer answers for its own key on loopback", async () => {
  const server = await startApp(async (response, { path }) =>
    response.end(await answerDnsQuery(new URL(path, server.url), signer.resolveTxt)),
  );
  const check = (message) =>
    verifyMessage(bytes(message), { resolveTxt: dnsOverHttps(server.url), arrivedAt: new Date() });
  expect(await check(await sign())).toMatchObject({ dmarc: "pass", proof: "dkim" });
  expect(await check(await sign(letter(), { d: "other.com" }))).toMatchObject({ dmarc: "fail" });
  expect(await check(await sign(letter(), { s: "gone" }))).toMatchObject({ dkim: [{ result: "permerror" }] });
});
