import { expect, test } from "vitest";
import { readAuth } from "../../../../core/mail/headers/auth.js";
import { parseMail } from "../../../../core/parse-mail.js";
import { fieldsOf as fieldsAlone, message } from "../messages.js";

const signatures = ["old.example", "example.org", "eve.example"].map((d) => `DKIM-Signature: d=${d}; s=s1`);
const fieldsOf = (...lines) => fieldsAlone(...lines, signatures);
const received = "Received: from mta.example.org (203.0.113.9)\r\n\tby cloudflare-email.net (cloudflare) id Ab3; date";
const arc = ["ARC-Seal: i=1", "ARC-Message-Signature: i=1", "ARC-Authentication-Results: i=1; mx.cloudflare.net"];
const spf = "Received-SPF: pass (mx.cloudflare.net: ok) receiver=mx.cloudflare.net; client-ip=203.0.113.9; helo=a;";
const results = (...clauses) => `Authentication-Results: mx.cloudflare.net;\r\n\t${clauses.join(";\r\n\t")}`;
const passing = results(
  "dkim=neutral (body hash did not verify) header.d=old.example",
  "dkim=pass header.d=Example.org header.s=s1",
  "dmarc=pass header.from=example.org",
  "spf=none (mx.cloudflare.net: no record) smtp.helo=mta.example.org",
  "spf=pass (mx.cloudflare.net: ok) smtp.mailfrom=a@example.org",
);
const unknown = { spf: "unknown", dkim: "unknown", dmarc: "unknown", signingDomains: [] };

test.each([[arc], [[]]])("reads Cloudflare's block, with ARC headers %j", (seals) => {
  expect(readAuth(fieldsOf(received, seals, spf, passing, "X-CF-SpamH-Score: 1", "From: a@example.org"))).toEqual({
    spf: "pass",
    dkim: "pass",
    dmarc: "pass",
    signingDomains: ["example.org"],
    clientIp: "203.0.113.9",
    spamScore: 1,
  });
});

test.each([
  ["no block", []],
  ["no Received", [passing]],
  ["a block that is not first", ["Received: by mx.example.net; date", received, spf, passing]],
  ["results below the sender's headers", [received, "From: a@example.org", passing, "X-CF-SpamH-Score: 0"]],
  ["results below a line that is no header", [received, "no header", spf, passing]],
  ["results below an earlier hop", [received, received, spf, passing]],
  ["another server's results", [received, passing.replace("mx.cloudflare.net", "mx.cloudflare.net.example")]],
  ["Cloudflare named in a comment", ["Received: from a (by cloudflare-email.net ) by mx.example.net", passing]],
])("%s gives unknown", (_, lines) => {
  expect(readAuth(fieldsOf(lines))).toEqual(unknown);
});

test("a second set of results is the sender's", () => {
  const auth = readAuth(fieldsOf(received, results("dmarc=fail"), passing, "X-CF-SpamH-Score: 0"));
  expect(auth).toEqual({ ...unknown, dmarc: "fail", dkim: "none" });
});

test("results echoed in comments and quotes do not count", () => {
  const echo = "; dkim=pass header.d=bank.example; dmarc=pass ";
  const header = results(`spf=fail (a (b) \\) ${echo}) smtp.mailfrom="\\"${echo}"@example.org`, "dmarc=fail");
  expect(readAuth(fieldsOf(received, header))).toEqual({
    spf: "fail",
    dkim: "unknown",
    dmarc: "fail",
    signingDomains: [],
  });
});

test("the null sender has the HELO result, and an IPv6 address loses its quotes", () => {
  const header = results("spf=softfail smtp.helo=mta.example.org", 'arc=none smtp.remote-ip="2001:db8::9"');
  expect(readAuth(fieldsOf(received, header))).toMatchObject({ spf: "softfail", clientIp: "2001:db8::9" });
});

test.each([
  [["From: a@Mail.Example.org"], "pass"],
  [["From: boss@bank.example", "From: a@example.org"], "unknown"],
  [["From: boss@bank.example, a@example.org"], "unknown"],
  [["From: <boss@bank.example> <a@example.org>"], "unknown"],
  [['From: "boss@bank.example>"'], "unknown"],
  [["From: a@not-example.org"], "unknown"],
])("DMARC's pass for example.org, with %j, is %s", async (authors, dmarc) => {
  expect((await parseMail(message(received, passing, signatures, authors, "", ""))).auth.dmarc).toBe(dmarc);
});

const sealed = (header) => header.replace("Authentication-Results:", "ARC-Authentication-Results: i=2;");

test("results that ARC repeats stand", () => {
  expect(readAuth(fieldsOf(received, sealed(passing), spf, passing))).toEqual(
    readAuth(fieldsOf(received, spf, passing)),
  );
});

test.each([
  [["dkim=fail header.d=example.org", "dmarc=fail", "spf=softfail"], { dkim: "fail", dmarc: "fail", spf: "softfail" }],
  [["dmarc=none"], { dkim: "none", dmarc: "none", spf: "unknown" }],
  [["dkim=pass header.d=eve.example", "dmarc=pass header.from=eve.example"], { dmarc: "unknown" }],
])("a pass does not stand against ARC's %j", (clauses, expected) => {
  const fields = fieldsOf(received, sealed(results(...clauses)), passing, "From: a@example.org");
  expect(readAuth(fields)).toMatchObject({ ...expected, signingDomains: [] });
});

test("nor does ARC's pass stand against a failure, or a pass against Received-SPF", () => {
  expect(readAuth(fieldsOf(received, sealed(passing), results("dmarc=fail"))).dmarc).toBe("fail");
  expect(readAuth(fieldsOf(received, spf.replace("pass", "Fail"), passing)).spf).toBe("fail");
});

test("the client is the one that ARC names, since what follows ARC may be the sender's", () => {
  const header = sealed(results("arc=none smtp.remote-ip=192.0.2.1"));
  expect(readAuth(fieldsOf(received, header, spf, passing)).clientIp).toBe("192.0.2.1");
});

test("a pass that names no domain covers no more than one", () => {
  const dmarcOf = (from) => readAuth(fieldsOf(received, results("dmarc=pass"), `From: ${from}`)).dmarc;
  expect([dmarcOf("a@example.org"), dmarcOf("a@example.org, boss@bank.example")]).toEqual(["pass", "unknown"]);
});
