// Counts what managed addresses cost, in the units that Cloudflare bills, in a small ledger and in a large one.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "postern-mail/client";
import { relays, shipped } from "./relays.js";
import { root } from "./tools.js";
import { medianTimes, startMeasured, startSink } from "./workerd.js";

const [COUNT, EACH, ROUNDS] = [100, 10, 7];
const [FEW, MANY] = [10, 10_000];
const DAY = 86_400_000;
const ADMIN_TOKEN = "the-admin-token-of-the-benchmark";

const sink = await startSink();
const { INGRESS_SECRET } = relays(sink.url).postern.bindings;
const at = (local) => `${local}@in.example.com`;
let serial = 0;

async function start(config) {
  const worker = await startMeasured({
    bindings: { INGRESS_SECRET, ADMIN_TOKEN, POSTERN_CONFIG: JSON.stringify(config) },
    store: {},
    modules: { "worker.js": readFileSync(new URL("test/support/rig.workerd.js", root), "utf8"), "shipped.js": shipped },
  });
  const rig = async (...command) =>
    (await fetch(`${worker.url}/rig`, { method: "POST", body: JSON.stringify(command) })).json();
  async function send(local) {
    const raw = Buffer.from(
      `From: ada@example.org\r\nSubject: Hello\r\nMessage-ID: <${serial++}@example.org>\r\n\r\nHi`,
    );
    return (await worker.simulate({ from: "ada@example.org", to: at(local) }, raw)).outcome.kind;
  }
  /** The average of some work, which is done `times` over. */
  async function costOf(work, times = 1) {
    await rig("cost");
    for (let time = 0; time < times; time++) await work();
    await sleep(300);
    // What is left over has a count for each of the ledger's methods.
    const { rowsRead = 0, rowsWritten = 0, setAlarm = 0, put = 0, get: _, ...calls } = await rig("cost");
    // Setting an alarm is billed as a row written, and its ringing as a request.
    const requests = Object.values(calls).reduce((sum, count) => sum + count, setAlarm);
    return [requests, rowsRead, rowsWritten + setAlarm, put].map((total) => Math.round(total / times));
  }
  return { ...worker, rig, send, costOf, admin: createClient({ url: worker.url, token: ADMIN_TOKEN }) };
}

async function printMessages() {
  const posted = { url: sink.url, on_failure: "spool" };
  const cases = [
    ["Stored and posted", posted],
    ["The same, for a managed address", { ...posted, managed: true }],
    ["Kept", { keep: true }],
    ["The same, for a managed address", { keep: true, managed: true }],
    ["Bounced, for an unknown address", { keep: true, managed: true }, "bounced"],
  ];
  console.log("| For one message | Ledger requests | Rows read | Rows written | R2 writes |\n|---|--:|--:|--:|--:|");
  for (const [name, config, outcome = "accepted"] of cases) {
    const store = await start(config);
    if (config.managed && outcome === "accepted") await store.admin.addresses.create({ address: at("t+own") });
    const send = async () => assert.equal(await store.send("t+own"), outcome);
    await send();
    console.log(`| ${name} | ${(await store.costOf(send, COUNT)).join(" | ")} |`);
    await store.stop();
  }
}

/** A ledger with this many addresses, each with ten messages. One is real, and its mail lies under all the rest. */
async function filled(count) {
  const store = await start({ keep: true, managed: true });
  const { token } = await store.admin.addresses.create({ address: at("t+own") });
  for (let sent = 0; sent < EACH; sent++) await store.send("t+own");
  const upTo = (last) =>
    `WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${last})`;
  const now = Date.now() + 1000;
  await store.rig(
    "sql",
    `${upTo(count - 1)} INSERT INTO addresses (address, token_hash, created_at, send, allow, max_sent_per_hour)
     SELECT 't+' || n || '@in.example.com', hex(randomblob(32)), ${now}, 'none', '[]', 20 FROM numbers`,
  );
  await store.rig(
    "sql",
    `${upTo((count - 1) * EACH)} INSERT INTO messages
       (seq, id, status, received_at, sender, recipient, author, subject, message_id, size, target, finished_at, owner)
     SELECT (${now} + n) * 1000, lower(hex(randomblob(16))), 'kept', ${now} + n, 'ada@example.org',
       't+' || (1 + n % ${count - 1}) || '@in.example.com', 'ada@example.org', 'Hello', n || '@example.com', 1000,
       'default', ${now} + n, 2 + n % ${count - 1} FROM numbers`,
  );
  await store.rig("advance", DAY);
  assert.equal((await store.admin.count()).count, count * EACH);
  return { ...store, client: () => createClient({ url: store.url, token }) };
}

const hasOwnMail = ({ messages }) => assert.equal(messages.length, EACH);
const WORK = {
  "List one address's mail, with its token": async (store) => hasOwnMail(await store.client().list()),
  "The same, with the admin token": async (store) => hasOwnMail(await store.admin.list({ address: at("t+own") })),
  "Search it, and find nothing": (store) => store.client().list({ search: "Zoë" }),
  "Wait for a message that is there": (store) => store.client().waitFor({ since: 0 }),
  "Make an address": (store) => store.admin.addresses.create({ address: at("t+*") }),
  "Keep a message": async (store) => assert.equal(await store.send("t+1"), "accepted"),
  "Run the alarm, with every address idle": (store) => store.rig("advance", 0),
};

async function printGrowth() {
  const stores = [await filled(FEW), await filled(MANY)];
  console.log(`| Rows read, with ${EACH} messages for each address | ${FEW} addresses | ${MANY} | CPU ratio |`);
  console.log("|---|--:|--:|--:|");
  for (const [name, work] of Object.entries(WORK)) {
    const rows = [];
    for (const store of stores) rows.push((await store.costOf(() => work(store), 5))[1]);
    const repeat = async (store) => {
      for (let time = 0; time < EACH; time++) await work(store);
    };
    const [few, many] = await medianTimes(
      ROUNDS,
      stores.map((store) => () => store.time(() => repeat(store), EACH)),
    );
    console.log(`| ${name} | ${rows.join(" | ")} | ${(many.cpu / few.cpu).toFixed(2)} |`);
  }
  const [, large] = stores;
  await large.rig("sql", "DELETE FROM messages");
  await large.rig("loseAlarm", 30 * DAY);
  await large.rig("advance", 0);
  console.log(`\nWith ${MANY} addresses and no mail, the ledger's next alarm is: ${await large.rig("alarmIn")}.`);
  for (const { stop } of stores) await stop();
}

await printMessages();
console.log();
await printGrowth();
