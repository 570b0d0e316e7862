// Counts what a sent message, a delivery event and a thread cost, in the units that Cloudflare bills.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "../../dist/client.js";
import { shipped } from "./relays.js";
import { root } from "./tools.js";
import { startMeasured, startSink } from "./workerd.js";

const [COUNT, MANY, DAY] = [50, 100_000, 86_400_000];

const sink = await startSink();
const config = { url: sink.url, on_failure: "spool", sending: true, delivery_events: true, send_from: "a@example.com" };
const worker = await startMeasured({
  bindings: {
    INGRESS_SECRET: "secret",
    ADMIN_TOKEN: "token",
    POSTERN_CONFIG: JSON.stringify(config),
    SIMULATED_SENDING_URL: sink.url,
  },
  store: {},
  modules: { "worker.js": readFileSync(new URL("test/support/rig.workerd.js", root), "utf8"), "shipped.js": shipped },
});
const client = createClient({ url: worker.url, token: "token" });
const rig = async (...command) =>
  (await fetch(`${worker.url}/rig`, { method: "POST", body: JSON.stringify(command) })).json();

async function printCost(name, work, times = COUNT) {
  await rig("cost");
  const results = [];
  for (let at = 0; at < times; at++) results.push(await work(at));
  await sleep(300);
  const { rowsRead = 0, rowsWritten = 0, setAlarm = 0, put = 0, get = 0, delete: _, ...calls } = await rig("cost");
  const requests = Object.values(calls).reduce((sum, count) => sum + count, setAlarm);
  const totals = [requests, rowsRead, rowsWritten + setAlarm, put, get];
  console.log(`| ${name} | ${totals.map((total) => Math.round(total / COUNT)).join(" | ")} |`);
  return results;
}

let made = 0;
async function receive(headers = "") {
  const messageId = `${made++}@example.org`;
  const raw = `From: ada@example.org\r\nMessage-ID: <${messageId}>\r\n${headers}Subject: Hello\r\n\r\nHello.\r\n`;
  const { entry } = await worker.simulate({ from: "ada@example.org", to: "a@example.com" }, Buffer.from(raw));
  return { id: entry.id, messageId };
}
const expire = (name) => printCost(name, () => rig("advance", 8 * DAY), 1);

console.log(
  "| For each | Ledger requests | Rows read | Rows written | R2 writes | R2 reads |\n|---|--:|--:|--:|--:|--:|",
);
await printCost("Received mail that answers nothing", () => receive());
await expire("Deleting that when it expires");
const letter = { from: "a@example.com", to: "ada@example.org", subject: "Hello", text: "Hello." };
const sent = await printCost("A sent message", () => client.send(letter));
await printCost("A delivery event, alone in its batch", (at) => {
  const payload = { messageId: sent[at].messageId, recipient: letter.to };
  return worker.queue([{ body: { type: "cf.email.sending.message.delivered", payload } }]);
});
await expire("Deleting a sent message and its key");

for (const size of ["an empty store", `${MANY.toLocaleString("en")} messages`]) {
  const firsts = [];
  for (let at = 0; at < COUNT; at++) firsts.push(await receive());
  const answers = await printCost(`The first received answer in a thread, in ${size}`, (at) =>
    receive(`In-Reply-To: <${firsts[at].messageId}>\r\n`),
  );
  await printCost(`A sent reply, in ${size}`, (at) => client.reply(answers[at].id, { text: "Hello." }));
  await printCost(`Reading a thread of three, in ${size}`, (at) => client.thread(firsts[at].id));
  await rig(
    "sql",
    `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
     INSERT OR IGNORE INTO messages (seq, id, status, received_at, sender, recipient, author, subject, message_id, size, target, thread)
     SELECT i, lower(hex(randomblob(16))), 'parked', 0, '', '', '', '', 'old' || i, 1, 'default', 'thread' || (i / 4) FROM n`,
    MANY,
  );
}
await worker.stop();
