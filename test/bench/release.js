// Measures the plain relay against that of an earlier release. RELEASE is the path of that release's dist/worker.js.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { relays, sender, shipped } from "./relays.js";
import { interleave, MiB, median, printHeading, printRow } from "./tools.js";
import { medianTimes, startMeasured, startSink } from "./workerd.js";

if (!process.env.RELEASE) {
  console.log("Skipped. Set RELEASE to the dist/worker.js of an earlier release.");
  process.exit();
}

const ROUNDS = 21;
/** Two processes that run the same code can differ by a tenth for as long as they live. */
const PROCESSES = 5;

const sink = await startSink();
const bundles = [shipped, readFileSync(process.env.RELEASE, "utf8")];
const both = bundles.map((code) => ({ ...relays(sink.url).postern, modules: { "worker.js": code } }));
const [small, large] = [sender(10_000), sender(25 * MiB)];

async function deliver(send, relay, times = 1) {
  for (let sent = 0; sent < times; sent++) assert.equal(await send(relay), "accepted");
}

async function warm(send, times) {
  const started = [];
  for (const options of Array(PROCESSES).fill(both).flat()) started.push(await startMeasured(options));
  const measurements = started.map((relay) => () => relay.time(() => deliver(send, relay, times), times));
  const medians = await medianTimes(ROUNDS, measurements);
  for (const { stop } of started) await stop();
  return both.map((_, side) => median(medians.filter((_, at) => at % 2 === side).map(({ cpu }) => cpu)));
}

async function fresh(measure) {
  const inNewProcess = (options) => async () => {
    const relay = await startMeasured(options);
    return measure(relay).finally(relay.stop);
  };
  return (await interleave(ROUNDS, both.map(inNewProcess))).map(median);
}

const firstMessage = async (relay) => (await relay.time(() => deliver(small, relay), 1)).cpu;
const growth = (relay) => deliver(small, relay).then(() => relay.growth(() => deliver(large, relay)));

printHeading();
printRow("CPU, 10 KB, warm", "ms", await warm(small, 200));
printRow("CPU, 25 MiB", "ms", await warm(large, 1));
printRow("Memory, 25 MiB", "MiB", await fresh(growth));
printRow("First message, 10 KB", "ms", await fresh(firstMessage));
printRow(
  "Size of the bundle",
  "KiB",
  bundles.map((code) => Buffer.byteLength(code) / 1024),
);
