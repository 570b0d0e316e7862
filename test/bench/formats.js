// Measures how much memory each format takes in workerd, in MiB, on the largest mail of each kind that all accept.
// Each cell is one run, and can move by 30 MiB with the timing of garbage collection.
// Usage: npm run build && node test/bench/formats.js [part of a format's name] [part of a message's name]
// Linux only: it reads /proc.
import { randomBytes } from "node:crypto";
import { CONTAINERS, messageProperties, packed, property, tnef, tnefFile } from "../core/mail/containers.js";
import { file, headerOf, MARKUP, message, PROSE, part, repeated, text } from "../core/mail/large-messages.js";
import { importSource, MiB } from "./tools.js";
import { startMeasured, startSink } from "./workerd.js";

const LARGEST = 25 * MiB;

const { weigh, HEAVIEST } = await importSource(`
  export { HEAVIEST, weigh } from "./worker/delivery/formats/reading/weight.js";
`);

const formats = {
  raw: {},
  "action-mailbox": { format: "action-mailbox" },
  discourse: { format: "discourse" },
  "mailgun, raw_mime": { format: "mailgun", raw_mime: true },
  "sendgrid, raw_mime": { format: "sendgrid", raw_mime: true },
  json: { format: "json" },
  "json, raw_mime": { format: "json", raw_mime: true },
  postmark: { format: "postmark" },
  "postmark, raw_mime": { format: "postmark", raw_mime: true },
  mailgun: { format: "mailgun" },
  sendgrid: { format: "sendgrid" },
};

const files = (count, bytes) => repeated(count, file(bytes / count));

/** Each makes a message from the number of bytes to spend on what it names. */
const kinds = {
  "One file": (bytes) => message(file(bytes)),
  "One unencoded file": (bytes) => message(part("image/png", "binary", randomBytes(bytes))),
  "500 files": (bytes) => message(files(500, bytes)),
  "Files of 4 KiB": (bytes) => message(files(Math.ceil(bytes / 4096), bytes)),
  Text: (bytes) => message(text("plain", PROSE, bytes)),
  "Text, and a file up to 25 MiB": (bytes) => message([...text("plain", PROSE, bytes), ...file(LARGEST - bytes)]),
  HTML: (bytes) => message(text("html", MARKUP, bytes)),
  "HTML, and a file up to 25 MiB": (bytes) => message([...text("html", MARKUP, bytes), ...file(LARGEST - bytes)]),
  "winmail.dat of one file": (bytes) => message(CONTAINERS["winmail.dat, one file"](bytes)),
  "winmail.dat of HTML and a file": (bytes) => {
    const html = property(0x102, 0x1013, Buffer.alloc(Math.min(bytes / 2, 1.7 * MiB), MARKUP));
    return message(packed(tnef(messageProperties(html), ...tnefFile("a.bin", Buffer.alloc(bytes / 2)))));
  },
  "Signed file": (bytes) => message(CONTAINERS["Signed, in chunks of 4 KiB"](bytes)),
  "Short quoted lines": (bytes) => message(text("plain", ">a\r\nb\r\n", bytes)),
  "Headers of parts": (bytes) => {
    const padded = part(`image/png${"\r\nX:".repeat(9000)}`, "binary", Buffer.from([0xff]));
    return message(Array.from({ length: bytes / 36_000 }, () => padded).flat());
  },
  "Addresses in To": (bytes) => message(file(100), headerOf("To", "a@b.c,", bytes)),
};

/** The most that the formats that parse will take, with its containers opened, found by halving. */
function mostOf(make) {
  let [fits, tooMuch] = [0, LARGEST + 1];
  if (weigh(make(LARGEST)).peakIfUnpacked <= HEAVIEST) return LARGEST;
  while (tooMuch - fits > 8192) {
    const middle = Math.floor((fits + tooMuch) / 2);
    if (weigh(make(middle)).peakIfUnpacked <= HEAVIEST) fits = middle;
    else tooMuch = middle;
  }
  return fits;
}

const { url } = await startSink();

/** How far a new process grows at its peak, after a small message has loaded the code. Garbage counts too. */
async function measure(config, raw) {
  const POSTERN_CONFIG = JSON.stringify({ ...config, url, secret_env: "KEY", timeout_seconds: 120 });
  const runtime = await startMeasured({ bindings: { POSTERN_CONFIG, SECRET_KEY: randomBytes(24).toString("base64") } });
  const send = async (bytes) => {
    const { outcome } = await runtime.simulate({ from: "a@example.org", to: "b@example.com" }, bytes);
    if (outcome.kind !== "accepted") throw new Error(`Not delivered: ${outcome.reason}`);
  };
  try {
    await send(Buffer.from("Subject: Hello\r\n\r\nHello"));
    return await runtime.growth(() => send(raw));
  } finally {
    await runtime.stop();
  }
}

const chosen = (table, part = "") => Object.entries(table).filter(([name]) => name.includes(part));
const row = (cells) => console.log(`| ${cells.join(" | ")} |`);
const columns = chosen(formats, process.argv[2]);

row(["Message", "Most, MiB", ...columns.map(([name]) => name)]);
row(["---", "--:", ...columns.map(() => "--:")]);
for (const [name, make] of chosen(kinds, process.argv[3])) {
  const most = mostOf(make);
  const raw = make(most);
  const peaks = [];
  for (const [, config] of columns) peaks.push(await measure(config, raw));
  const cells = peaks.map((peak) => `${peak.toFixed(0)}${peak * MiB > HEAVIEST ? " MISSED" : ""}`);
  row([name, (Math.floor((most / MiB) * 10) / 10).toFixed(1), ...cells]);
  if (peaks.some((peak) => peak * MiB > HEAVIEST)) process.exitCode = 1;
}
