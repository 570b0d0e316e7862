// Measures what counts against the free plan's CPU: a fresh Worker's first message, and what `offload` leaves.
import assert from "node:assert/strict";
import { startSampled } from "./isolate.js";
import { configured, relays, sender } from "./relays.js";
import { interleave, MiB, median, printHeading, printRow } from "./tools.js";
import { startMeasured, startSink } from "./workerd.js";

const ROUNDS = 9;
const POLICY = { block_senders: ["*@spam.example"], max_spam_score: 5, drop_auto_replies: true };

const sink = await startSink();
const { postern, plain, logging, remoteStore } = relays(sink.url);
const inFormat = (format) => (format === "raw" ? {} : { format, secret_env: "KEY" });
const deliver = async (send, relay) => assert.equal(await send(relay), "accepted");

const small = sender(10_000);
const first = (options) => async () => {
  const relay = await startMeasured(options);
  const { cpu } = await relay.time(() => deliver(small, relay), 1).finally(relay.stop);
  return cpu;
};
const COLD = [
  ["", postern, 1.5],
  [", with a policy", configured(postern, { policy: POLICY }), 2.5],
  [", with the store", remoteStore, 2.5],
  [", as `json`", configured(postern, inFormat("json"))],
];
const fresh = [plain, logging, ...COLD.map(([, options]) => options)];
const [plainMs, loggingMs, ...coldMs] = (await interleave(ROUNDS, fresh.map(first))).map(median);
printHeading();
for (const [at, [name, , ratio]] of COLD.entries()) {
  printRow(`First message, 10 KB${name}`, "ms", [coldMs[at], plainMs], { ratio });
}
printRow("First message, 10 KB, against the plain way with a log line", "ms", [coldMs[0], loggingMs]);

const FORMATS = ["raw", "json", "postmark"];
const large = sender(25 * MiB, "Content-Type: application/pdf\r\nContent-Transfer-Encoding: base64\r\n");
const offloading = FORMATS.map((format) => configured(postern, { ...inFormat(format), offload: true }));
const sampled = [];
for (const options of [postern, ...offloading]) sampled.push(await startSampled(options));
const counts = sampled.map((relay) => () => relay.samples(() => deliver(large, relay)));
await interleave(1, counts);
const [signing, ...left] = (await interleave(ROUNDS, counts)).map(median);
for (const { stop } of sampled) await stop();
for (const [at, format] of FORMATS.entries()) {
  const name = `With \`offload\`, 25 MiB as \`${format}\`, against signing it in the Worker`;
  printRow(name, "samples", [left[at], signing], { ratio: 0.1 });
}
