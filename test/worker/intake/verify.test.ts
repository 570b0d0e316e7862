import { expect, onTestFinished, test, vi } from "vitest";
import { writeTestMessage } from "../../../core/protocol/test-message.js";
import { PASSING, traceHeaders } from "../../../core/simulation/trace-headers.js";
import { startDnsServer } from "../../../deployer/local/dns-server.js";
import { compilePolicy, policyOf } from "../../../worker/intake/policy.js";
import { bytes, DMARC, fault, KEY, letter, resolver, seal, sign, verify } from "../../core/auth/support.js";
import { startApp } from "../../support/app.js";
import { startStore } from "../../support/store.js";
import { ENVELOPE, SECRET, startWorker } from "../../support/worker.js";

const CLAIMS = traceHeaders({ envelope: ENVELOPE, helo: "mta", author: "ada@example.com", checks: PASSING });
const ALLOW = { allow_senders: ["*@example.com"] };
const SIGNERS = { signing_domains: ["esp.test"] };

const forged = () => letter();
const signed = () => sign();
const byEsp = () => sign(letter(), { d: "esp.test" });
const sealed = () => seal(letter(), "dmarc=pass header.from=example.com; spf=pass smtp.mailfrom=a@example.com");
const without = (name) => ({ "_dmarc.example.com": DMARC, [name]: fault() });

// Every message has headers on top that claim a pass for everything.
test.each([
  [ALLOW, forged, undefined, "reject"],
  [ALLOW, signed, undefined, undefined],
  [ALLOW, sealed, undefined, undefined],
  [ALLOW, signed, {}, undefined],
  [ALLOW, byEsp, undefined, "reject"],
  [ALLOW, byEsp, without(`${KEY}.esp.test`), "reject"],
  [ALLOW, signed, without(`${KEY}.example.com`), "defer"],
  [{ ...ALLOW, require: ["dkim"] }, byEsp, undefined, "reject"],
  [{ require: ["dmarc"] }, signed, undefined, undefined],
  [{ require: ["dmarc"] }, signed, {}, "reject"],
  [{ require: ["dmarc"] }, byEsp, without(`${KEY}.esp.test`), "reject"],
  [{ require: ["dkim"] }, forged, undefined, "reject"],
  [{ require: ["dkim"] }, byEsp, undefined, undefined],
  [{ require: ["dkim"] }, byEsp, without(`${KEY}.esp.test`), "defer"],
  [{ require: ["spf"] }, signed, undefined, "reject"],
  [{ require: ["spf"] }, sealed, undefined, undefined],
  [{ require: ["spf"] }, () => seal(letter(), "spf=pass"), without(`${KEY}.cloudflare-email.net`), "defer"],
  [{ signing_domains: ["example.com"] }, forged, undefined, "reject"],
  [SIGNERS, byEsp, undefined, undefined],
  [SIGNERS, byEsp, without(`${KEY}.esp.test`), "defer"],
  [SIGNERS, async () => sign(await byEsp(), { d: "b.test" }), without(`${KEY}.b.test`), undefined],
  [{}, forged, undefined, undefined],
  [{}, signed, without("_dmarc.example.com"), "defer"],
])("case %#: with verify, %j", async (policy, make, zone, kind) => {
  const message = CLAIMS + (await make());
  const rule = (policies) => compilePolicy(policies)(ENVELOPE, bytes(message), () => verify(message, zone));
  expect((await rule([{ ...policy, verify: true }])).objection?.kind).toBe(kind);
  expect((await rule([{ verify: true }, { ...policy, verify: false }])).objection?.kind).toBe(kind);
});

test.each([
  ["without verify", { kind: "app", policies: [ALLOW] }],
  ["for mail that another rule refuses", { kind: "app", policies: [{ verify: true, block_senders: ["ada@*"] }] }],
  ["for a target that rejects", { kind: "reject", policies: [{ verify: true }] }],
])("nothing is verified %s", async (_, target) => {
  const check = vi.fn();
  await policyOf(target)(ENVELOPE, bytes(CLAIMS + letter()), check);
  expect(check).not.toHaveBeenCalled();
});

test("the Worker verifies on its own clock, and the store keeps what it found", async () => {
  const zone = without(`${KEY}.example.com`);
  const resolveTxt = resolver(zone);
  const dns = await startDnsServer(0, resolveTxt);
  onTestFinished(dns.stop);
  const app = await startApp();
  const config = { url: app.url, copy_to: ["copy@example.net"], policy: { verify: true, ...ALLOW } };
  const store = await startStore(config, { bindings: { DNS_URL: dns.url } });
  const recordOf = async (text) => store.admin.show((await store.receive(bytes(text))).id);

  const good = await sign();
  expect(await store.receive(bytes(good))).toMatchObject({ kind: "deferred", reason: expect.stringContaining("DNS") });
  delete zone[`${KEY}.example.com`];
  const { id, forwardedTo } = await store.receive(bytes(good));
  expect(forwardedTo).toBe("copy@example.net");
  const verification = { proof: "dkim", domain: "example.com", dmarc: "pass" };
  expect(await store.admin.show(id)).toMatchObject({ status: "delivered", verification });

  expect(await recordOf(CLAIMS + letter())).toMatchObject({ status: "refused", verification: { dmarc: "fail" } });
  const backdated = "Received: from a.test by cloudflare-email.net id 1; 1 Jan 2020 00:00:00 +0000\r\n";
  const expired = await recordOf(backdated + (await sign(letter(), { x: String(Date.parse("2020-01-08") / 1000) })));
  expect(expired.verification.problems[0]).toContain("expired");
  expect(app.requests).toHaveLength(1);
  expect(resolveTxt.asked.filter((name) => name.startsWith("_dmarc"))).toHaveLength(1);
});

test("with no resolver, mail waits, and doctor's test message says why", async () => {
  const app = await startApp();
  const worker = await startWorker({ url: app.url, policy: { verify: true } });
  expect(await worker.send(await sign())).toMatchObject({ kind: "deferred" });
  const test = await writeTestMessage(SECRET, { ...ENVELOPE, id: "ab", now: Date.now() });
  const { outcome, entry } = await worker.simulate(ENVELOPE, bytes(CLAIMS + test));
  expect(outcome).toEqual({ kind: "accepted" });
  expect(entry.test.policy).toContain("DNS gave no answer");
});
