// Measures `parseMail` against plain postal-mime in workerd and Node, and then on large text, containers and charsets.
// mailparser and email-reply-parser are no dependencies of the project: docs/evaluation.md says how to install them.
// Usage: npm run build && node test/bench/parse.js [files | node | ordinary | text | headers | limit | containers | charsets]
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { CONTAINERS } from "../core/mail/containers.js";
import { HOSTILE_KINDS, LEGACY_KINDS, message, PART_HEADER_KINDS, TEXT_KINDS } from "../core/mail/large-messages.js";
import { bundle, figure, importSource, interleave, MiB, median, printHeading, printRow, root } from "./tools.js";
import { medianTimes, startMeasured } from "./workerd.js";

const ROUNDS = 15;
const MEMORY_ROUNDS = 3;
/** What a Worker has left beside a 25 MiB message. */
const MOST_GROWTH = 95;
/** Each is parsed `times` times a request, so that the request itself counts for little. */
const SIZES = [
  { name: "10 KB", bytes: 10_000, times: 200 },
  { name: "1 MB", bytes: 1_000_000, times: 10 },
  { name: "2.5 MiB", bytes: 2.5 * MiB, times: 10 },
  { name: "25 MiB", bytes: 25 * MiB, times: 1 },
];
const PARSERS = [
  'import { parseMail as parse } from "postern-mail";',
  'import PostalMime from "postal-mime"; const parse = (raw) => PostalMime.parse(raw.buffer);',
];

/** A reply as Gmail sends it through Cloudflare: a full header block, text and HTML with history, and three files. */
function sampleMessage(size) {
  const signature = `${"s".repeat(72)}\r\n\t`.repeat(5).trim();
  const attribution = "On Thu, Dec 24, 2026 at 9:00 AM Help <help@example.com> wrote:";
  const sentences = (count) => Array(count).fill("The parcel came on Monday, and the caf=C3=A9 signed for it.");
  const text = [...sentences(5), "", attribution, ...sentences(20).map((line) => `> ${line}`)];
  const divs = (count) => sentences(count).map((line) => `<div>${line}</div>=`);
  const html = [...divs(5), '<blockquote class=3D"gmail_quote">', ...divs(20), "</blockquote>"];
  const textPart = (type, lines) =>
    `--inner\nContent-Type: ${type}; charset=UTF-8\nContent-Transfer-Encoding: quoted-printable\n\n${lines.join("\n")}`;
  const top = `Received: from mta.example.org (192.0.2.1) by cloudflare-email.net (cloudflare) id a1
\tfor <help@example.com>; Thu, 24 Dec 2026 10:00:00 +0000
ARC-Seal: i=1; a=rsa-sha256; d=cloudflare-email.net; cv=none; b=${signature}
ARC-Message-Signature: i=1; a=rsa-sha256; d=cloudflare-email.net; b=${signature}
Received-SPF: pass (mx.cloudflare.net: permitted) receiver=mx.cloudflare.net; client-ip=192.0.2.1;
Authentication-Results: mx.cloudflare.net; dkim=pass header.d=example.org; dmarc=pass header.from=example.org;
\tspf=pass (mx.cloudflare.net: permitted) smtp.mailfrom=ada@example.org
DKIM-Signature: v=1; a=rsa-sha256; d=example.org; s=s1; b=${signature}
From: Ada <ada@example.org>
To: Help <help@example.com>
Subject: =?UTF-8?Q?Re=3A_The_caf=C3=A9?=
Date: Thu, 24 Dec 2026 10:00:00 +0000
Message-ID: <2@example.org>
In-Reply-To: <1@example.com>
References: <1@example.com>
MIME-Version: 1.0
Content-Type: multipart/mixed; boundary=outer

--outer
Content-Type: multipart/alternative; boundary=inner

${textPart("text/plain", text)}
${textPart("text/html", html)}
--inner--
`.replace(/\r?\n/g, "\r\n");
  const fileHeader = "--outer\r\nContent-Type: image/jpeg; name=a.jpg\r\nContent-Transfer-Encoding: base64\r\n\r\n";
  const end = "--outer--\r\n";
  // A line of base64 holds 57 bytes in 78.
  const fileBytes = 57 * Math.floor(((size - top.length - end.length) / 3 - fileHeader.length) / 78);
  const file = () => fileHeader + randomBytes(fileBytes).toString("base64").replace(/.{76}/g, "$&\r\n");
  return { raw: Buffer.from(top + file() + file() + file() + end), fileBytes: 3 * fileBytes };
}

/** Keeps the messages that it is sent, so that receiving one is no part of a measurement. */
const workerAround = (parser) => `${parser}
  const messages = new Map();
  export default {
    async fetch(request) {
      const [, name, times] = new URL(request.url).pathname.split("/");
      if (request.method === "PUT") {
        // In steps: a second copy would leave free memory behind for the parser to use unseen.
        let raw = new Uint8Array(Number(request.headers.get("Content-Length")));
        const reader = request.body.getReader({ mode: "byob" });
        for (let at = 0; at < raw.length; ) {
          const { value } = await reader.read(raw.subarray(at, at + 65536));
          [raw, at] = [new Uint8Array(value.buffer), at + value.length];
        }
        messages.set(name, raw);
        return new Response();
      }
      let mail;
      for (let done = 0; done < times; done++) mail = await parse(messages.get(name));
      return Response.json(mail.attachments.reduce((sum, { content }) => sum + content.byteLength, 0));
    },
  };`;

/** email-reply-parser asks Node for an optional native module, and does without it if that throws. */
const noRequire = {
  name: "no-require",
  setup(bundler) {
    bundler.onResolve({ filter: /^module$/ }, ({ path }) => ({ path, namespace: "stub" }));
    bundler.onLoad({ filter: /./, namespace: "stub" }, () => ({ contents: "export const createRequire = () => {};" }));
  },
};

/** Each parser has a process of its own, so that neither pays for the other's garbage. */
async function startParser(parser, messages) {
  const source = await bundle(workerAround(parser), {
    conditions: ["workerd", "worker", "browser"],
    plugins: [noRequire],
  });
  const { url, stop, time, growth } = await startMeasured({ bindings: {}, modules: { "worker.js": source } });
  for (const { bytes, raw } of messages) await (await fetch(`${url}/${bytes}`, { method: "PUT", body: raw })).text();

  async function parse({ bytes, fileBytes }, times) {
    const found = await (await fetch(`${url}/${bytes}/${times}`)).json();
    if (fileBytes !== undefined) assert.equal(found, fileBytes);
  }
  return {
    stop,
    time: (message) => time(() => parse(message, message.times), message.times),
    growth: (message) => growth(() => parse(message, 1)),
  };
}

/** The same in Node, where a process can time itself. */
const programAround = (parser) => `${parser}
  const messages = new Map();
  process.on("message", async ({ bytes, raw, times }) => {
    if (raw) messages.set(bytes, new Uint8Array(raw));
    const [before, start] = [process.cpuUsage(), performance.now()];
    let mail;
    for (let done = 0; done < times; done++) mail = await parse(messages.get(bytes));
    const found = mail.attachments.reduce((sum, { content }) => sum + content.byteLength, 0);
    const { user, system } = process.cpuUsage(before);
    process.send({ found, cpu: (user + system) / 1000 / times, wall: (performance.now() - start) / times });
  });`;

async function startInNode(parser, messages) {
  const options = { cwd: root, stdio: ["ignore", "inherit", "inherit", "ipc"], serialization: "advanced" };
  const child = spawn(process.execPath, ["--input-type=module", "--eval", programAround(parser)], options);
  async function time({ bytes, times, fileBytes }, raw) {
    child.send({ bytes, times, raw });
    const [result] = await once(child, "message");
    assert.equal(result.found, fileBytes);
    return result;
  }
  for (const message of messages) await time(message, message.raw);
  return { time, stop: () => child.kill() };
}

/** For each message, the medians of each parser. */
async function times(messages, sources = PARSERS, start = startParser) {
  const parsers = [];
  try {
    for (const parser of sources) parsers.push(await start(parser, messages));
    const measurements = messages.flatMap((message) => parsers.map((parser) => () => parser.time(message)));
    const medians = await medianTimes(ROUNDS, measurements);
    return messages.map(() => medians.splice(0, parsers.length));
  } finally {
    for (const { stop } of parsers) await stop();
  }
}

/** In a new process each time: a used one has memory to spare. */
async function memoryGrowth(message) {
  const measure = (source) => async () => {
    const parser = await startParser(source, [message]);
    return parser.growth(message).finally(parser.stop);
  };
  return (await interleave(MEMORY_ROUNDS, PARSERS.map(measure))).map(median);
}

async function againstPostalMime() {
  const messages = SIZES.map((size) => ({ ...size, ...sampleMessage(size.bytes) }));
  const timed = await times(messages);
  const TARGETS = { "10 KB": { ratio: 4 }, "25 MiB": { ratio: 0.08 } };

  printHeading();
  for (const [at, { name }] of messages.entries()) {
    for (const [clock, label] of Object.entries({ cpu: "CPU", wall: "wall time" })) {
      const pair = timed[at].map((result) => result[clock]);
      printRow(`\`parseMail\` against postal-mime, ${name}: ${label}`, "ms", pair, TARGETS[name]);
    }
  }
  const [[tenth], [whole]] = timed.slice(-2);
  printRow("`parseMail`, 25 MiB against 2.5 MiB: CPU", "ms", [whole.cpu, tenth.cpu], { ratio: 11 });
  const growth = await memoryGrowth(messages.at(-1));
  printRow("`parseMail` against postal-mime, 25 MiB: memory above the message", "MiB", growth, { most: 40 });
}

async function againstPeersInNode() {
  const peers = { "postal-mime": PARSERS[1] };
  if (process.env.MAILPARSER) {
    const require = createRequire(resolve(process.env.MAILPARSER, "index.js"));
    // Without these options it also makes HTML of the text, which parseMail does not.
    peers[`mailparser ${require("mailparser/package.json").version}`] = `
      import mailparser from ${JSON.stringify(require.resolve("mailparser"))};
      const options = { skipTextToHtml: true, skipTextLinks: true, skipImageLinks: true };
      const parse = (raw) => mailparser.simpleParser(Buffer.from(raw.buffer), options);`;
  } else {
    console.log("\nThe comparison with mailparser was skipped. Set MAILPARSER to a folder where it is installed.");
  }
  const messages = SIZES.map((size) => ({ ...size, ...sampleMessage(size.bytes) }));
  const timed = await times(messages, [PARSERS[0], ...Object.values(peers)], startInNode);

  console.log();
  printHeading();
  for (const [peerAt, peer] of Object.keys(peers).entries()) {
    for (const [at, { name }] of messages.entries()) {
      const [ours, ...theirs] = timed[at].map(({ cpu }) => cpu);
      const target = peer === "postal-mime" && name === "25 MiB" ? { ratio: 0.16 } : {};
      printRow(`\`parseMail\` against ${peer} in Node, ${name}: CPU`, "ms", [ours, theirs[peerAt]], target);
    }
  }
}

/** Every message under 64 KB in the folder that MESSAGES names, or else one reply of 10 KB. */
function ordinaryMessages(folder = process.env.MESSAGES) {
  if (!folder) return [sampleMessage(10_000).raw];
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".eml"));
  return names.map((name) => readFileSync(resolve(folder, name))).filter(({ length }) => length < 64_000);
}

/** The reply is read too, so the peer that does the same job is postal-mime with email-reply-parser. */
async function onOrdinaryMail() {
  const all = ordinaryMessages();
  // They travel as one message, which each parser cuts up once.
  const overAll = (imports, read) => `${imports}
    let pieces;
    async function parse(raw) {
      let at = 0;
      pieces ??= ${JSON.stringify(all.map(({ length }) => length))}.map((length) => raw.slice(at, (at += length)));
      for (const piece of pieces) ${read};
      return { attachments: [] };
    }`;
  const postalMime = 'import PostalMime from "postal-mime";';
  const peers = { "postal-mime": overAll(postalMime, "await PostalMime.parse(piece.buffer)") };
  if (process.env.REPLY_PARSER) {
    const path = createRequire(resolve(process.env.REPLY_PARSER, "index.js")).resolve("email-reply-parser");
    peers["postal-mime and email-reply-parser"] = overAll(
      `${postalMime} import Replies from ${JSON.stringify(path)};`,
      'new Replies().parseReply((await PostalMime.parse(piece.buffer)).text ?? "")',
    );
  } else {
    console.log(
      "\nThe comparison with email-reply-parser was skipped. Set REPLY_PARSER to a folder where it is installed.",
    );
  }
  const ours = overAll('import { parseMail } from "postern-mail";', "(await parseMail(piece)).replyText.length");
  const batch = { bytes: 1, raw: Buffer.concat(all), fileBytes: 0, times: Math.ceil(1000 / all.length) };

  console.log();
  printHeading();
  for (const [runtime, start] of Object.entries({ Node: startInNode, workerd: startParser })) {
    const [timed] = await times([batch], [ours, ...Object.values(peers)], start);
    const [own, ...others] = timed.map(({ cpu }) => cpu / all.length);
    for (const [at, peer] of Object.keys(peers).entries()) {
      const name = `\`parseMail\` against ${peer} in ${runtime}, ordinary mail (${all.length}): CPU`;
      printRow(name, "ms", [own, others[at]], at > 0 ? { ratio: 1 } : {});
    }
  }
}

/** One new process for each message, whose first parse gives the memory and the later ones the time. */
async function costOf(raw) {
  const sample = { bytes: raw.length, raw, times: Math.ceil(MiB / raw.length) };
  const parser = await startParser(PARSERS[0], [sample]);
  try {
    const growth = await parser.growth(sample);
    const [{ cpu }] = await medianTimes(3, [() => parser.time(sample)]);
    return `${figure(cpu, "ms")}, ${growth.toFixed(0)} MiB${growth > MOST_GROWTH ? ", **missed**" : ""}`;
  } finally {
    await parser.stop();
  }
}

async function printCosts(kinds, sizes) {
  console.log(
    `\n| CPU, and memory above the message (at most ${MOST_GROWTH} MiB) | ${Object.keys(sizes).join(" | ")} |`,
  );
  console.log(`|---|${"--:|".repeat(Object.keys(sizes).length)}`);
  for (const [name, make] of Object.entries(kinds)) {
    const cells = [];
    for (const bytes of Object.values(sizes)) cells.push(await costOf(make(bytes)));
    console.log(`| ${name} | ${cells.join(" | ")} |`);
  }
}

/** The most text that is still decoded, found by halving. */
async function printCostsAtLimit() {
  const { readContents } = await importSource('export { readContents } from "./core/mail/mime/contents.js";');
  console.log(`\n| Beside a file, 25 MiB in all | Most text | CPU, and memory above the message |\n|---|--:|--:|`);
  for (const [name, make] of Object.entries(HOSTILE_KINDS)) {
    let [fits, tooMuch] = [0, 8 * MiB];
    while (tooMuch - fits > MiB / 16) {
      const middle = (fits + tooMuch) / 2;
      if ((await readContents(make(middle))).attachments.length === 1) fits = middle;
      else tooMuch = middle;
    }
    console.log(`| ${name} | ${(fits / MiB).toFixed(1)} MiB | ${await costOf(make(fits))} |`);
  }
}

const sections = {
  files: againstPostalMime,
  node: againstPeersInNode,
  ordinary: onOrdinaryMail,
  text: () => printCosts(TEXT_KINDS, { "100 KB": 100_000, "1 MB": 1_000_000, "25 MiB": 25 * MiB }),
  headers: () => printCosts(PART_HEADER_KINDS, { "1 MB": 1_000_000, "24 MB": 24_000_000 }),
  limit: printCostsAtLimit,
  containers: () => {
    const kinds = Object.entries(CONTAINERS).map(([name, parts]) => [name, (bytes) => message(parts(bytes))]);
    return printCosts(Object.fromEntries(kinds), {
      "25 KB": 25_000,
      "250 KB": 250_000,
      "2.5 MB": 2_500_000,
      "25 MiB": 25 * MiB,
    });
  },
  charsets: () => printCosts(LEGACY_KINDS, { "100 KB": 100_000, "1 MB": 1_000_000 }),
};
for (const [name, run] of Object.entries(sections)) if (name.includes(process.argv[2] ?? "")) await run();
