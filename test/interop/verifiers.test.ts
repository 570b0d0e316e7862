import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { sign } from "../../core/protocol/wire.js";
import { startApp } from "../support/app.js";
import { ENVELOPE, eventually, SECRET, startWorker } from "../support/worker.js";

// Each reads a list of requests as JSON, and prints what its verifier makes of them.
const PYTHON = `import base64, json, sys
from verify import verify
print(json.dumps([verify(r["secret"], r["headers"], base64.b64decode(r["body"])) for r in json.load(sys.stdin)]))`;
const RUBY = `require "./verify"
puts JSON.parse($stdin.read).map { |r| verify(r["secret"], r["headers"], Base64.decode64(r["body"])) }.to_json`;

const NAMES = ["Timestamp", "Signature", "Signature-Version", "Envelope", "Metadata"].map(
  (name) => `X-CF-Email-${name}`,
);

test.each([
  ["verify.py", "python3", ["-B", "-c", PYTHON]],
  ["verify.rb", "ruby", ["-e", RUBY]],
])("%s takes the Worker's requests and no others", async (_file, program, args) => {
  const app = await startApp();
  const worker = await startWorker({ url: app.url, store: true });
  const envelope = { ...ENVELOPE, from: "zoë@example.org" };
  const raw = Buffer.from("Subject: caf\xe9\n\n\xff\0 bare\n", "latin1");
  const { entry } = await worker.simulate(envelope, raw);
  await worker.admin.replay({ ids: [entry?.id ?? ""] });
  await eventually(() => expect(app.requests).toHaveLength(2));

  const [v2, v3] = app.requests.map(({ headers, body }) => ({
    secret: SECRET,
    headers: Object.fromEntries(NAMES.map((name) => [name, headers[name.toLowerCase()]])),
    body: body.toString("base64"),
  }));
  expect(v3.headers["X-CF-Email-Signature-Version"]).toBe("3");
  const withHeaders = (request: typeof v2, headers: object) => ({
    ...request,
    headers: { ...request.headers, ...headers },
  });
  const forged = [
    { ...v2, secret: "another" },
    { ...v2, body: Buffer.concat([raw, Buffer.from("!")]).toString("base64") },
    { ...v2, headers: await sign(SECRET, raw, { now: Date.now() - 310_000, envelope }) },
    { ...v2, headers: await sign(SECRET, raw, { now: Date.now() }) },
    withHeaders(v2, { "X-CF-Email-Metadata": v3.headers["X-CF-Email-Metadata"] }),
    ...NAMES.flatMap((name) =>
      [undefined, "é", `${v3.headers[name]}1`].map((value) => withHeaders(v3, { [name]: value })),
    ),
  ];

  const input = JSON.stringify([v2, v3, ...forged]);
  const output = execFileSync(program, args, {
    cwd: "examples/verifiers",
    input,
    env: { ...process.env, LANG: "C.UTF-8" },
  });
  expect(JSON.parse(output.toString())).toEqual([envelope, envelope, ...forged.map(() => null)]);
});
