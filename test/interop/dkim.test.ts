// Mail signed by Debian's python3-dkim and libmail-dkim-perl, checked by the built package in Node and in workerd.
import { execFileSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { createServer } from "node:http";
import { build } from "esbuild";
import { afterAll, describe, expect, test } from "vitest";
import { listen } from "../../deployer/lib/ports.js";
import { answerDnsQuery } from "../../deployer/local/dns-server.js";
import { startRuntime } from "../../deployer/local/runtime.js";
import { dnsOverHttps, verifySender } from "../../dist/auth.js";

const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 });
const ed25519 = generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" });
const base64 = (base64url) => Buffer.from(base64url, "base64url").toString("base64");
const published = (type) => `p=${rsa.publicKey.export({ type, format: "der" }).toString("base64")}`;
const RECORDS = {
  rsa: `v=DKIM1; ${published("spki")}`,
  bare: published("pkcs1"),
  ed: `v=DKIM1; k=ed25519; p=${base64(ed25519.x)}`,
  _dmarc: "v=DMARC1; p=reject",
};
const RSA = { algorithm: "rsa-sha256", selector: "rsa", key: rsa.privateKey.export({ type: "pkcs1", format: "pem" }) };
const ED25519 = { algorithm: "ed25519-sha256", selector: "ed", key: base64(ed25519.d) };

const HEADER =
  "From: Zo\xc3\xab  <zoe@example.com>\r\nTO:in@app.test \r\nSubject:  Folded\t and\r\n\t  spaced \xc3\xa0\r\n" +
  "Cc:\r\nMessage-ID: <1@example.com>\r\n\r\n";
const BODIES = {
  plain: "Hello.\r\n",
  empty: "",
  "only empty lines": "\r\n\r\n\r\n",
  "only spaces": " \t \r\n \r\n",
  "spaces everywhere": "\r\n  a \t b\t\r\n\t\r\nc  \r\n \r\n\r\n",
  "no last line break": "a\r\nb",
  "eight bits and dots": ".\r\n..\xff\xa0\x00\x85 \xa0\r\n",
  "a long line": `${"word  ".repeat(30_000)}\r\n`,
  "many lines": "a line \t of text \r\n\r\n".repeat(10_000),
};
const FORMS = ["simple/simple", "simple/relaxed", "relaxed/simple", "relaxed/relaxed"];

function signWith(program: "python3" | "perl", jobs): string[] {
  const input = JSON.stringify(jobs.map((job) => ({ ...job, message: btoa(job.message) })));
  const script = `test/interop/dkim/sign.${program === "perl" ? "pl" : "py"}`;
  return JSON.parse(execFileSync(`/usr/bin/${program}`, [script], { input, maxBuffer: 2 ** 28 })).map(atob);
}

const cases = [
  ["python3", RSA],
  ["python3", ED25519],
  ["perl", RSA],
].flatMap(([program, key]) => {
  const jobs = FORMS.flatMap(
    (forms) => Object.entries(BODIES).map(([name, body]) => ({ ...key, name, forms, message: HEADER + body })),
    // Mail::DKIM does not add the line break that the simple form calls for (RFC 6376, 3.4.3). SMTP always carries one.
  ).filter(({ name, forms }) => !(program === "perl" && name === "no last line break" && forms.endsWith("simple")));
  return signWith(program, jobs).map((signed, at) => [program, key.algorithm, jobs[at].forms, jobs[at].name, signed]);
});

const zone = async (name) => [RECORDS[name.split(".")[0]].match(/.{1,255}/g)];
const dns = createServer(async ({ url }, response) => response.end(await answerDnsQuery(new URL(url, dnsUrl), zone)));
const dnsUrl = `http://127.0.0.1:${await listen(dns, 0)}/dns-query`;

const contents = `
  import { dnsOverHttps, verifySender } from "./dist/auth.js";
  const resolveTxt = dnsOverHttps("${dnsUrl}");
  export default {
    fetch: async (request) => Response.json(await verifySender({ raw: await request.bytes() }, { resolveTxt })),
  };`;
const { outputFiles } = await build({
  stdin: { contents, resolveDir: "." },
  bundle: true,
  format: "esm",
  write: false,
});
const workerd = await startRuntime({ bindings: {}, modules: { "worker.js": outputFiles[0].text } });
afterAll(async () => {
  await workerd.stop();
  dns.close();
});

const resolveTxt = dnsOverHttps(dnsUrl);
describe.each([
  ["Node", (raw) => verifySender({ raw }, { resolveTxt })],
  ["workerd", async (body) => (await fetch(workerd.url, { method: "POST", body })).json()],
])("in %s", (_, run) => {
  const verify = (message: string) => run(Buffer.from(message, "latin1"));
  const message = HEADER + BODIES.plain;

  test.each(cases)("%s, %s, %s, %s", async (_program, _algorithm, _forms, _body, signed) => {
    expect(await verify(signed)).toMatchObject({ dmarc: "pass", proof: "dkim", problems: [] });
    for (const changed of [`${signed}!`, signed.replace("Folded", "Fooled"), signed.replace(/\bb=/, "b=AAAA")]) {
      expect(await verify(changed)).toMatchObject({ dmarc: "fail", dkim: [{ result: "fail" }] });
    }
  });

  test("a bare key and a whole l= pass, and SHA-1 and a short l= do not", async () => {
    const job = { ...RSA, message, forms: "relaxed/relaxed" };
    const jobs = [{ selector: "bare" }, { length: true }, { algorithm: "rsa-sha1" }].map((own) => ({ ...job, ...own }));
    const [bare, counted, sha1] = signWith("python3", jobs);
    const results = await Promise.all([bare, counted, sha1, `${counted}More.\r\n`].map(verify));
    expect(results.map(({ dkim }) => dkim[0].result)).toEqual(["pass", "pass", "policy", "policy"]);
  });

  test.each([
    ["python3", "perl"],
    ["perl", "python3"],
  ])("a chain sealed by %s and then by %s", async (first, second) => {
    const sealed = (program, sealer, results, below) => {
      const top = `Authentication-Results: mx.cloudflare.net; ${results}\r\n`;
      return signWith(program, [{ ...RSA, sealer, message: top + below }])[0];
    };
    const listed = sealed(first, "list.test", "arc=none", message);
    expect(await verify(listed)).toMatchObject({ arc: "pass", sealer: "list.test", dmarc: "fail" });
    const forwarded = listed.replace(/^Authentication-Results:.*\r\n/m, "");
    const chain = sealed(second, "cloudflare-email.net", "arc=pass; dmarc=pass header.from=example.com", forwarded);
    expect(await verify(chain)).toMatchObject({ arc: "pass", dmarc: "pass", proof: "seal" });
    expect(await verify(`${chain}!`)).toMatchObject({ arc: "fail", dmarc: "fail" });
  });
});
