// Shows that no input makes a reader slow: 1 MB takes under a second of CPU, and about ten times as long as 100 KB.
// Usage: node test/bench/readers.js [part of a reader's name, to see each of its inputs]
import { importSource, median } from "./tools.js";

const [SMALL, LARGE] = [100_000, 1_000_000];
const ROUNDS = 3;
const MAX_MS = 1000;
const MAX_GROWTH = 11;

const { parseMail, htmlToText, summarize, readAuth, isAutoReply, headerFields, compilePattern } = await importSource(`
    export { parseMail } from "./core/parse-mail.js";
    export { htmlToText } from "./core/mail/html/to-text.js";
    export { summarize } from "./core/mail/summary.js";
    export { readAuth } from "./core/mail/headers/auth.js";
    export { isAutoReply } from "./core/reading/automatic/auto-reply.js";
    export { headerFields } from "./core/mail/headers/block.js";
    export { compilePattern } from "./core/mail/pattern.js";
  `);

const inputs = {
  newlines: "\n",
  "> signs": ">",
  "quoted lines": "> a\nb\n",
  spaces: " ",
  dashes: "-",
  "lines of dashes": "--\n",
  "nested tags": "<div><blockquote>",
  "stray end tags": "<b></i>",
  "one endless line": "On 1 May 2026 a@b.c wrote ",
  "near attributions": `${"On 2026 <a@b.c> ".repeat(8)}\n`,
  addresses: "a@b,",
  NULs: "\0a",
  "open tags": "<a ",
  "open comments": "<!--(",
  "encoded words": "=?utf-8?q?a",
  "labelled lines": `${[..."bcefghijklmn"].map((label) => `${label}: <a@b.c> ${"x ".repeat(20)}`).join("\n")}\n`,
  "lines that lead in": `On 1 May 2026 ${"a ".repeat(20)}:\n`,
  "long words": `${"a".repeat(399)}\n`,
  "long rules": `${"-".repeat(398)}a\n`,
};

const bytes = (text) => new TextEncoder().encode(text);
// V8 joins the pieces of a string when it is first read, which would be charged to the reader.
const flat = (text) => new TextDecoder().decode(bytes(text));
const asText = (text) => flat(`a${text}a`);
const inHeaders = (names, text) => {
  const value = text.replaceAll("\n", "\n ").slice(0, text.length / names.length);
  return bytes(`${names.map((name) => `${name} x${value}x\n`).join("")}\nHello`);
};
const nested = (depth) =>
  Array.from({ length: depth }, (_, n) => `Content-Type: multipart/mixed; boundary=${n}\n\n--${n}\n`).join("");
const block = "From: a@b.c\nSent: 1 May 2026 10:00\nSubject: a\n\n";
const matches = compilePattern("*a*:one+:two*@*.:label.example");

/** Each has what to do before the clock starts, and what to time. */
const readers = {
  "parseMail, reply": [
    (text) => bytes(`Subject: Re: a\n\na${text}a`),
    (raw) => parseMail(raw, { replyDelimiter: "Reply above" }),
  ],
  "parseMail, below a signature": [(text) => bytes(`Subject: Re: a\n\na\n-- \n${text}a`), parseMail],
  "parseMail, coloured history": [
    (text) => bytes(`Subject: Re: a\nContent-Type: text/html\n\na<pre style="color:blue">${block}${text}a`),
    parseMail,
  ],
  "parseMail, forward": [(text) => bytes(`Message-ID: <a@b>\nSubject: Fwd: a\n\n${block}${text}a`), parseMail],
  "parseMail, forward on one line": [
    (text) => bytes(`Subject: Fwd: a\n\n--- Forwarded --- From: a@b.c To: ${text}a`),
    parseMail,
  ],
  "parseMail, attached forward": [
    (text) => bytes(`${nested(1)}Content-Type: message/rfc822\n\nFrom: a@b.c\n\na${text}a`),
    parseMail,
  ],
  "parseMail, list headers": [
    (text) => inHeaders(["From: a via", "List-Post:", "Reply-To:", "X-Original-Sender:"], text),
    parseMail,
  ],
  htmlToText: [asText, htmlToText],
  "pattern matcher": [(text) => flat(`aa${text}+a@a.b.example`), matches],
  "headers at the edge": [
    (text) => inHeaders(["Received:", "Authentication-Results:", "From:", "Subject:"], text),
    (raw) => [summarize, readAuth, isAutoReply].map((read) => read([...headerFields(raw)])),
  ],
  "parseMail, headers": [
    (text) => inHeaders(["Received:", "To:", "Subject:", "References:", "Date:", "Content-Disposition:"], text),
    parseMail,
  ],
  "parseMail, From alone": [(text) => inHeaders(["From:"], text), parseMail],
  "parseMail, Subject alone": [(text) => inHeaders(["Subject:"], text), parseMail],
  "parseMail, text": [(text) => bytes(`Subject: a\n\na${text}a`), parseMail],
  "parseMail, HTML": [(text) => bytes(`Content-Type: text/html\n\na${text}a`), parseMail],
  "parseMail, flowed quoted-printable": [
    (text) =>
      bytes(`Content-Type: text/plain; format=flowed\nContent-Transfer-Encoding: quoted-printable\n\na${text}a`),
    parseMail,
  ],
  "parseMail, text beside HTML": [
    (text) => {
      const half = text.slice(0, text.length / 2);
      return bytes(`${nested(1)}\na${half}a\n--0\nContent-Type: text/html\n\na${half}a\n--0--\n`);
    },
    parseMail,
  ],
  "parseMail, bounce": [(text) => bytes(`From: mailer-daemon@example.org\n\na@b.c ${text}a`), parseMail],
  "parseMail, nested parts": [(text) => bytes(`${nested(30)}Content-Type: image/png\n\na${text}a`), parseMail],
};

async function cpuMs(read, batch) {
  const before = process.cpuUsage();
  for (const input of batch) await read(input);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000 / batch.length;
}

/** Times ten small inputs against one large, in turns. */
async function measure(prepare, read, unit) {
  const batchOf = (size) => Array.from({ length: LARGE / size }, () => prepare(unit.repeat(size / unit.length)));
  const [smalls, larges] = [batchOf(SMALL), batchOf(LARGE)];
  const [smallMs, largeMs] = [[], []];
  await read(smalls[0]);
  for (let round = 0; round < ROUNDS; round++) {
    smallMs.push(await cpuMs(read, smalls));
    largeMs.push(await cpuMs(read, larges));
  }
  return { small: median(smallMs), large: median(largeMs) };
}

/** Growth is taken over the sum of the inputs. One that took quadratic time would outweigh all the others. */
function printRow(reader, results) {
  const sum = (size) => results.reduce((total, result) => total + result[size], 0);
  const [{ input, large }] = results.toSorted((one, other) => other.large - one.large);
  const growth = sum("large") / sum("small");
  const time = `${large.toFixed(1)} ms${large < MAX_MS ? "" : ", **missed**"}`;
  console.log(
    `| ${reader} | ${input} | ${time} | ${growth.toFixed(1)} ×${growth > MAX_GROWTH ? ", **missed**" : ""} |`,
  );
}

const only = process.argv[2];
console.log(`| Reader | Slowest input | CPU for 1 MB (under 1 s) | 1 MB against 100 KB (at most ${MAX_GROWTH} ×) |`);
console.log("|---|---|--:|--:|");
for (const [reader, [prepare, read]] of Object.entries(readers)) {
  if (only && !reader.includes(only)) continue;
  const results = [];
  for (const [input, unit] of Object.entries(inputs)) results.push({ input, ...(await measure(prepare, read, unit)) });
  if (only) for (const result of results) printRow(reader, [result]);
  else printRow(reader, results);
}
