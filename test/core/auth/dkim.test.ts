import { createHash, createPublicKey, generateKeyPairSync } from "node:crypto";
import { afterEach, expect, test, vi } from "vitest";
import { canonicalField, hashBody } from "../../../core/auth/canonical.js";
import { createSigner } from "../../../core/simulation/signer.js";
import { bytes, DMARC, KEY, letter, sign, signer, verify } from "./support.js";

const rsa = await createSigner("rsa");
const rsaZone = (record: string) => ({ [`${rsa.selector}._domainkey.example.com`]: record });
const resultOf = async (...given: Parameters<typeof verify>) => (await verify(...given)).dkim[0]?.result;
afterEach(() => void vi.restoreAllMocks());

test("a signed message is proven", async () => {
  expect(await verify(await sign())).toEqual({
    proof: "dkim",
    domain: "example.com",
    dmarc: "pass",
    dkim: [{ domain: "example.com", selector: signer.selector, result: "pass" }],
    arc: "none",
    sealer: undefined,
    spf: undefined,
    signingDomains: ["example.com"],
    problems: [],
  });
});

test.each([
  ["", "\r\n", ""],
  ["\r\n\r\n", "\r\n", ""],
  [" \t\r\n", " \t\r\n", ""],
  ["a", "a\r\n", "a\r\n"],
  [" a \t b \r\n\r\n \r\n", " a \t b \r\n\r\n \r\n", " a b\r\n"],
  ["a \n\nb\n\n", "a \r\n\r\nb\r\n", "a\r\n\r\nb\r\n"],
  ["a \rb\r\r\n", "a \rb\r\r\n", "a \rb\r\r\n"],
])("the body %j has its canonical forms", async (body, simple, relaxed) => {
  for (const [form, expected] of Object.entries({ simple, relaxed })) {
    const hash = createHash("sha256").update(expected).digest("base64");
    expect(await hashBody(bytes(body), form)).toEqual({ hash, length: expected.length });
  }
});

test("a body hashes alike across steps, and where there is only Web Crypto", async () => {
  const body = bytes("a  b \r\n\n\n".repeat(70_000));
  const hash = createHash("sha256").update("a b\r\n\r\n\r\n".repeat(70_000).slice(0, -4)).digest("base64");
  expect((await hashBody(body, "relaxed")).hash).toBe(hash);
  vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
  expect((await hashBody(body, "relaxed")).hash).toBe(hash);
});

test.each(["\r\n", "\n", " \r\n", " \t\n"])("%j ends a line wherever a step cuts it", async (ending) => {
  for (let length = 65_533; length <= 65_536; length++) {
    const line = "a".repeat(length);
    const hash = createHash("sha256").update(`${line}\r\nb\r\n`).digest("base64");
    expect((await hashBody(bytes(`${line}${ending}b`), "relaxed")).hash).toBe(hash);
  }
});

test.each([
  ["990 headers", "X: x\r\n".repeat(990), "pass"],
  ["1,000 headers", "X: x\r\n".repeat(1000), "policy"],
  ["300 KB that it does not cover", `X: ${"x".repeat(300_000)}\r\n`, "pass"],
  ["300 KB that it covers", `Cc: ${"x".repeat(300_000)}\r\n`, "policy"],
])("a signature above %s", async (_, headers, result) => {
  expect(await resultOf(await sign(letter().replace("Subject", `${headers}$&`)))).toBe(result);
});

test("a relaxed header loses spaces and tabs, and no other byte", () => {
  expect(canonicalField("SubJect \t: \x01a \r\n\t b\xa0 \r\n", "relaxed")).toBe("subject:\x01a b\xa0");
});

test.each([
  ["an identity below the domain", { i: "ada@mail.example.com" }, "pass"],
  ["an identity elsewhere", { i: "@badexample.com" }, "permerror"],
  ["an identity with no @", { i: "example.com" }, "permerror"],
  ["no From", { h: "to:subject" }, "permerror"],
  ["names that it covers twice", { h: "from:from:subject:subject:dkim-signature" }, "pass"],
  ["200 names", { h: `${"x:".repeat(199)}from` }, "pass"],
  ["201 names", { h: `from${":x".repeat(200)}` }, "permerror"],
  ["too many tags", Object.fromEntries(Array.from({ length: 50 }, (_, at) => [`t${at}`, ""])), "permerror"],
  ["a long copy of the headers", { z: "x".repeat(15_000) }, "pass"],
  ["more than 16 KiB", { z: "x".repeat(17_000) }, "permerror"],
  ["another version", { v: "2" }, "permerror"],
  ["another way to find the key", { q: "http" }, "permerror"],
  ["SHA-1", { a: "rsa-sha1" }, "policy"],
  ["the length of the whole body", { l: "16" }, "pass"],
  ["a shorter length", { l: "15" }, "policy"],
  ["a length of nothing", { l: "0" }, "policy"],
  ["a longer length", { l: "17" }, "fail"],
  ["an expiry before its making", { t: "9000000001", x: "9000000000" }, "permerror"],
  ["an expiry that is no number", { x: "never" }, "permerror"],
  ["a selector that is no name", { s: "a/b?c" }, "permerror"],
  ["an unknown tag", { zz: "b=1" }, "pass"],
])("a signature with %s", async (_, tags, result) => {
  const { dkim, proof } = await verify(await sign(letter(), tags));
  expect([dkim[0].result, proof]).toEqual([result, result === "pass" ? "dkim" : undefined]);
});

test("expiry is judged at arrival", async () => {
  const message = await sign(letter(), { t: "1000", x: "2000" });
  expect(await resultOf(message, {}, new Date(2_000_999))).toBe("pass");
  expect(await resultOf(message, {}, new Date(2_001_000))).toBe("fail");
});

test.each([
  [`${signer.keyRecord}; h=sha1:sha256; s=email; n=a note;`, "pass"],
  [["an unrelated record", signer.keyRecord], "pass"],
  [`${signer.keyRecord}; t=y`, "policy"],
  [`${signer.keyRecord}; t=s`, "permerror"],
  [`${signer.keyRecord}; h=sha1`, "permerror"],
  [`${signer.keyRecord}; s=tlsrpt`, "permerror"],
  [signer.keyRecord.replace("DKIM1", "DKIM2"), "permerror"],
  ["v=DKIM1; k=ed25519; p=", "permerror"],
  ["v=DKIM1; k=ed25519; p=AAAA", "permerror"],
  [rsa.keyRecord, "permerror"],
  [[], "permerror"],
])("key record %#", async (record, result) => {
  const message = await sign(letter(), { i: "@mail.example.com" });
  expect(await resultOf(message, { [`${KEY}.example.com`]: record })).toBe(result);
});

test("an RSA key may be bare, but not short or another's", async () => {
  const message = await sign(letter(), {}, rsa);
  const key = createPublicKey({
    key: Buffer.from(rsa.keyRecord.split("p=")[1], "base64"),
    format: "der",
    type: "spki",
  });
  const record = (publicKey, type) => rsaZone(`p=${publicKey.export({ type, format: "der" }).toString("base64")}`);
  const other = (modulusLength) => generateKeyPairSync("rsa", { modulusLength }).publicKey;
  expect(await resultOf(message, rsaZone(`${rsa.keyRecord}; t=s`))).toBe("pass");
  expect(await resultOf(message, record(key, "pkcs1"))).toBe("pass");
  expect(await resultOf(message, record(other(1024), "pkcs1"))).toBe("fail");
  expect(await resultOf(message, record(other(768), "spki"))).toBe("policy");
});

const inHeader = (message: string, lines: string) => message.replace("\r\n\r\n", `\r\n${lines}\r\n\r\n`);

test.each([
  "From: eve@example.com",
  "Subject: Pay Eve",
  "sUBJECT : Pay Eve",
  "From \t: eve@evil.test",
  "To: eve@evil.test",
])("nothing is proven once %j is added, wherever it hides", async (line) => {
  const message = await sign();
  const forgeries = [
    `${line}\r\n${message}`,
    inHeader(message, line),
    inHeader(message, `no header\r\n${line}`),
    inHeader(message, `\r\r\n${line}`),
    `X-A: a\r\nno header\r\n${line}\r\n${message}`,
    `X-A: a\r${line}\r\n${message}`,
    `\xef\xbb\xbf${line}\r\n${message}`,
    inHeader(message, `X-Padding: ${"a".repeat(1024 * 1024)}\r\n${line}`),
    inHeader(message, `${"X: a\r\n".repeat(10_000)}${line}`),
  ];
  for (const forgery of forgeries) {
    expect(await verify(forgery)).toMatchObject({ proof: undefined, signingDomains: [] });
  }
  expect((await verify(inHeader(message, "X-Harmless: 1"))).proof).toBe("dkim");
});

test("text among the headers, which a reader may show as the body, spoils a signature", async () => {
  expect(await resultOf(inHeader(await sign(), "Pay Eve instead."))).toBe("policy");
});

test("a second Subject that is covered does no harm", async () => {
  expect(await resultOf(await sign(`Subject: One\r\n${letter()}`, { h: "from:subject:subject" }))).toBe("pass");
});

test("a saved file verifies, with its mbox line and bare line feeds", async () => {
  const saved = `From ada Thu Jan  1 00:00:00 2026\n${(await sign(letter(), { c: "simple" })).replaceAll("\r", "")}`;
  expect(await resultOf(saved)).toBe("pass");
});

test("the author's signature is found among too many, and one good one is enough", async () => {
  let message = await sign(await sign(), { a: "rsa-sha1" });
  for (let count = 0; count < 20; count++) message = await sign(message, { d: `relay${count}.test` });
  const { dkim, dmarc } = await verify(message, { "_dmarc.example.com": DMARC });
  expect([dmarc, dkim.length]).toEqual(["pass", 10]);
  expect(dkim.slice(-2).map(({ result }) => result)).toEqual(["policy", "pass"]);
});
