// Compares verifySender with mailauth, and shows that it takes linear time and makes no copy of the message.
// mailauth is no dependency of the project: docs/evaluation.md says how to install it for this.
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { verifySender } from "../../dist/auth.js";
import { importSource, interleave, MiB, median, printHeading, printRow } from "./tools.js";

const answering = (keyRecord) => async (name) => [[name.startsWith("_dmarc.") ? "v=DMARC1; p=reject" : keyRecord]];

async function ours(raw, resolveTxt) {
  const { dmarc, problems } = await verifySender({ raw }, { resolveTxt });
  if (dmarc !== "pass") throw new Error(problems.join(" "));
}

/** Prints how far this process grows, in MiB, while it verifies a file. */
async function printGrowth(file, keyRecord) {
  const peakMiB = () => /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1] / 1024;
  const raw = readFileSync(file);
  // Sets the peak back to the present size.
  writeFileSync("/proc/self/clear_refs", "5");
  const before = peakMiB();
  await ours(raw, answering(keyRecord));
  console.log(peakMiB() - before);
}

const listed = (count, item, mark = "") => Array.from({ length: count }, (_, at) => item(at.toString(36))).join(mark);
const signature = (more, name = "DKIM-Signature") =>
  `${name}: v=1; a=rsa-sha256; d=example.com; s=s; bh=AAAA; b=AAAA; ${more}\r\n`;
const names = (count) => `h=from:${listed(count, (id) => id.slice(-2), ":")}`;
const arcSet = (i, count) =>
  signature(`i=${i}; cv=${i === 1 ? "none" : "pass"}`, "ARC-Seal") +
  signature(`i=${i}; ${names(count)}`, "ARC-Message-Signature") +
  `ARC-Authentication-Results: i=${i}; a; none\r\n`;
/** Each is the top of a message that its body then brings to 1 MiB. */
const HEADERS = {
  "an ordinary header": () => signature(names(20)),
  "345,000 names in h=": () => signature(names(345_000)),
  "150,000 tags": () => signature(`h=from; ${listed(150_000, (id) => `t${id}=`, ";")}`),
  "ten signatures of 5,000 names": () => signature(names(5000)).repeat(10),
  "50 seals of 5,000 names": () => listed(50, (id) => arcSet(Number.parseInt(id, 36) + 1, 5000)),
  "9,900 signatures": () => signature(names(8)).repeat(9900),
  "9,900 headers": () => signature(names(20)) + listed(9900, (id) => `X${id}: ${"x".repeat(90)}\r\n`),
  "990 headers of 1 KB": () => signature(names(20)) + listed(990, (id) => `X${id}: ${"x".repeat(1000)}\r\n`),
  "50 seals of 200 names": () => listed(50, (id) => arcSet(Number.parseInt(id, 36) + 1, 199)),
};

/** Prints how many MiB a policy with `verify` holds for each of twenty messages, while DNS is awaited. */
async function printHeld(kind) {
  const { compilePolicy, verifyMessage } = await importSource(`
    export { compilePolicy } from "./worker/intake/policy.js";
    export { verifyMessage } from "./core/auth/verify.js";`);
  const check = compilePolicy([{ verify: true, drop_auto_replies: true }]);
  const text = `From: ada@example.com\r\n${HEADERS[kind]()}\r\n`.padEnd(MiB, "x");
  const messages = Array.from({ length: 20 }, () => new Uint8Array(Buffer.from(text)));
  const heldMiB = () => {
    // Buffers are freed by the collection after the one that finds them dead.
    globalThis.gc();
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    return (heapUsed + external) / MiB;
  };
  const before = heldMiB();
  const options = { resolveTxt: () => new Promise(() => {}), arrivedAt: new Date() };
  for (const raw of messages) check({ from: "", to: "in@example.org" }, raw, () => verifyMessage(raw, options));
  await new Promise(setImmediate);
  console.log((heldMiB() - before) / messages.length);
}

if (process.argv[2]) {
  await (process.argv[2] in HEADERS ? printHeld : printGrowth)(...process.argv.slice(2));
  process.exit();
}

const { createSigner } = await importSource('export { createSigner } from "./core/simulation/signer.js";');
const signers = { RSA: await createSigner("rsa"), Ed25519: await createSigner("ed25519") };
const filled = (unit) => (size) => unit.repeat(size / unit.length);
const BODIES = {
  base64: (size) =>
    randomBytes(size * 0.731)
      .toString("base64")
      .replace(/.{76}/g, "$&\r\n"),
  prose: filled("Thank you for the order.  It ships on Monday, and should be with you in a week. \r\n"),
  "empty lines": filled("\n"),
  spaces: filled(" \t"),
};

async function sample(key, c, body, size) {
  const header = "From: Ada <ada@example.com>\r\nTo: in@example.org\r\nSubject: An order\r\n\r\n";
  const raw = await signers[key].sign(Buffer.from(`${header}${BODIES[body](size)}.\r\n`), { c });
  return [Buffer.from(raw.buffer), answering(signers[key].keyRecord)];
}

const cpuMs =
  (verify, [raw, resolveTxt]) =>
  async () => {
    const runs = Math.ceil((2 * MiB) / raw.length);
    const before = process.cpuUsage();
    for (let run = 0; run < runs; run++) await verify(raw, resolveTxt);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / runs;
  };

async function compare(name, measurements, ratio) {
  await interleave(2, measurements);
  printRow(name, "ms", (await interleave(7, measurements)).map(median), { ratio });
}

if (process.env.MAILAUTH) {
  const require = createRequire(resolve(process.env.MAILAUTH, "index.js"));
  // The main entry of version 7 does not load in Node 20.
  const { dkimVerify } = require("mailauth/lib/dkim/verify");
  // Its DKIM alone, which is less than verifySender does.
  const theirs = async (raw, resolver) => {
    const { status } = (await dkimVerify(raw, { resolver })).results[0];
    if (status.result !== "pass") throw new Error(`mailauth says ${status.result}: ${status.comment}`);
  };
  console.log(`The baseline is dkimVerify of mailauth ${require("mailauth/package.json").version}.\n`);
  printHeading();
  for (const [label, ...kind] of [
    ["10 KB", "RSA", "relaxed/relaxed", "prose", 10_000],
    ["10 KB", "Ed25519", "relaxed/relaxed", "prose", 10_000],
    ["25 MiB", "RSA", "simple/simple", "base64", 25 * MiB],
    ["25 MiB", "RSA", "relaxed/relaxed", "base64", 25 * MiB],
    ["25 MiB", "RSA", "relaxed/relaxed", "prose", 25 * MiB],
  ]) {
    const input = await sample(...kind);
    await compare(`${label}, ${kind.slice(0, 3).join(", ")}`, [cpuMs(ours, input), cpuMs(theirs, input)], 1);
  }
} else {
  console.log("The comparison with mailauth was skipped. Set MAILAUTH to a folder where it is installed.");
}

console.log("\nThe baseline is a tenth of the same input, and for memory, the message itself.\n");
printHeading();
const large = (body, size = 25 * MiB) => sample("RSA", "relaxed/relaxed", body, size);
for (const body of Object.keys(BODIES)) {
  await compare(`25 MiB, ${body}`, [cpuMs(ours, await large(body)), cpuMs(ours, await large(body, 2.5 * MiB))], 15);
}

const folder = mkdtempSync(join(tmpdir(), "postern-bench-"));
try {
  const [file, [raw]] = [join(folder, "message.eml"), await large("prose")];
  writeFileSync(file, raw);
  const growth = execFileSync(process.execPath, [fileURLToPath(import.meta.url), file, signers.RSA.keyRecord]);
  printRow("Peak memory added, in a new process", "MiB", [Number(growth), raw.length / MiB], { ratio: 0.5 });
} finally {
  rmSync(folder, { recursive: true });
}

for (const kind of Object.keys(HEADERS)) {
  const held = execFileSync(process.execPath, ["--expose-gc", fileURLToPath(import.meta.url), kind]);
  printRow(`Held while DNS is awaited, ${kind}`, "MiB", [Number(held), 1], { ratio: 2 });
}
