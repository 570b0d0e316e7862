// Counts what a pulled message costs, in the units that Cloudflare bills. Each also takes two Worker requests, one to
// arrive and one to be fetched, and 0.128 GB-s for each second that the ledger is awake.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { createInbox } from "postern-mail";
import { listen } from "postern-mail/client";
import { sender, shipped } from "./relays.js";
import { root } from "./tools.js";
import { startMeasured } from "./workerd.js";

const [COUNT, token] = [100, "the-pull-token"];
const send = sender(10_000);
const relay = await startMeasured({
  bindings: { POSTERN_CONFIG: '{"pull":true}', SECRET_POSTERN_PULL_TOKEN: token },
  store: {},
  modules: { "worker.js": readFileSync(new URL("test/support/rig.workerd.js", root), "utf8"), "shipped.js": shipped },
});
const cost = async () => (await fetch(`${relay.url}/rig`, { method: "POST", body: '["cost"]' })).json();

let handled = 0;
const inbox = createInbox().fallback(() => handled++);

async function sendAll() {
  for (let sent = 0; sent < COUNT; sent++) assert.equal(await send(relay), "accepted");
}

/** Listens until COUNT messages have come. `onConnect` may send them. */
async function listenFor(onConnect) {
  const [stopping, goal] = [new AbortController(), handled + COUNT];
  const listening = listen(inbox, { url: relay.url, token, signal: stopping.signal, onConnect });
  while (handled < goal) await sleep(50);
  stopping.abort();
  await listening;
}

async function printCost(name, work) {
  await cost();
  await work();
  await sleep(500);
  const { admit, offer, leasedKey, rowsRead, rowsWritten, setAlarm = 0, put, get } = await cost();
  // Setting an alarm is billed as a row written, and its ringing as a request. A verdict is a twentieth of a request.
  const requests = admit + offer + leasedKey + setAlarm + COUNT / 20;
  const totals = [requests, rowsRead, rowsWritten + setAlarm, put, get];
  console.log(`| ${name} | ${totals.map((total) => Math.round(total / COUNT)).join(" | ")} |`);
}

await sendAll();
await listenFor();
console.log("| For one message | Ledger requests | Rows read | Rows written | R2 writes | R2 reads |");
console.log("|---|--:|--:|--:|--:|--:|");
await printCost("With a listener connected", () => listenFor(sendAll));
await printCost("Kept until a listener connects", () => sendAll().then(() => listenFor()));
await relay.stop();
