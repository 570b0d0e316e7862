// Measures the Worker against the plain way of relaying, and against the floor.
import assert from "node:assert/strict";
import { relays, sender } from "./relays.js";
import { figure, interleave, MiB, median, printHeading, printRow } from "./tools.js";
import { medianTimes, startMeasured, startSink } from "./workerd.js";

const ROUNDS = 11;
/** Two processes that run the same code can differ by a tenth for as long as they live. */
const PROCESSES = 3;
const MEMORY_ROUNDS = 5;
/** A round sends `times` messages, one after another. */
const SIZES = [
  { name: "10 KB", size: 10_000, times: 200, cpu: 1.15 },
  { name: "1 MB", size: 1_000_000, times: 20, cpu: 1 },
  { name: "2.5 MB", size: 2_500_000, times: 10 },
  { name: "25 MiB", size: 25 * MiB, times: 1, cpu: 1 },
].map((entry) => ({ ...entry, send: sender(entry.size) }));
const [SMALLEST, , TENTH, LARGEST] = SIZES;

const sink = await startSink();
const { postern, plain, floor, stored, simulatedR2 } = relays(sink.url);

async function deliver(relay, { send, size }, times = 1) {
  for (let sent = 0; sent < times; sent++) assert.deepEqual([await send(relay), sink.lastSize], ["accepted", size]);
}

/** For each size, the medians of each relay. */
async function times(options) {
  const started = [];
  for (const one of Array(PROCESSES).fill(options).flat()) started.push(await startMeasured(one));
  const measurements = SIZES.flatMap((message) =>
    started.map((relay) => () => relay.time(() => deliver(relay, message, message.times), message.times)),
  );
  const medians = await medianTimes(ROUNDS, measurements);
  for (const { stop } of started) await stop();
  return SIZES.map(() => {
    const ofSize = medians.splice(0, started.length);
    return options.map((_, relay) => {
      const own = ofSize.filter((_, at) => at % options.length === relay);
      return { wall: median(own.map(({ wall }) => wall)), cpu: median(own.map(({ cpu }) => cpu)) };
    });
  });
}

/** In a new process each time, since a used one has memory to spare. One small message first loads the code. */
async function growths(options, work) {
  const measure = (one) => async () => {
    const relay = await startMeasured(one);
    await deliver(relay, SMALLEST);
    return relay.growth(() => work(relay)).finally(relay.stop);
  };
  return (await interleave(MEMORY_ROUNDS, options.map(measure))).map(median);
}

/** Ten large messages, with the app holding its answers until each is either in its hands or turned away. */
async function tenAtOnce(relay) {
  const { answer } = sink;
  const held = [];
  let turnedAway = 0;
  const releaseIfAllCame = () => {
    if (held.length + turnedAway === 10) held.forEach(answer);
  };
  sink.answer = (response) => releaseIfAllCame(held.push(response));
  const offer = async () => {
    const outcome = await LARGEST.send(relay);
    assert.notEqual(outcome, "bounced");
    if (outcome === "deferred") releaseIfAllCame(turnedAway++);
  };
  await Promise.all(Array.from({ length: 10 }, offer));
  sink.answer = answer;
  return held.length;
}

const timed = await times([postern, plain, floor, stored]);
const grown = [];
for (const message of SIZES)
  grown.push(await growths([postern, plain, floor, stored], (relay) => deliver(relay, message)));

console.log("| Wall time / CPU / memory growth | Postern | The plain way | The floor | Postern with the store |");
console.log("|---|--:|--:|--:|--:|");
for (const [at, { name }] of SIZES.entries()) {
  const cells = timed[at].map(
    ({ wall, cpu }, relay) => `${figure(wall, "/")} ${figure(cpu, "ms")} / ${grown[at][relay].toFixed(1)} MiB`,
  );
  console.log(`| ${name} | ${cells.join(" | ")} |`);
}

console.log();
printHeading();
for (const [at, { name, cpu }] of SIZES.entries()) {
  printRow(
    `CPU against the plain way, ${name}`,
    "ms",
    timed[at].map((result) => result.cpu),
    { ratio: cpu },
  );
}
const [tenth, whole] = timed.slice(-2);
for (const [name, relay] of Object.entries({ "without the store": 0, "with the store": 3 })) {
  const scaled = (tenth[relay].cpu * LARGEST.size) / TENTH.size / 10;
  printRow(`CPU, 25 MiB against a tenth of it, ${name}`, "ms", [whole[relay].cpu, scaled], { ratio: 11 });
}
const [alone, , , withStore] = grown.at(-1);
printRow("Memory against the plain way, 25 MiB", "MiB", grown.at(-1), { ratio: 0.45 });
printRow("Memory with the store against without, 25 MiB", "MiB", [withStore, alone], { ratio: 1.25 });
const [withR2] = await growths([simulatedR2], (relay) => deliver(relay, LARGEST));
printRow("The same, counting the simulated R2's own", "MiB", [withR2, alone]);

const heldAtOnce = [];
const crowd = await growths([postern, plain], async (relay) => heldAtOnce.push(await tenAtOnce(relay)));
const mailHeld = heldAtOnce.slice(0, 2).map((count) => count * 25);
printRow("Ten of 25 MiB at once, against the plain way: mail held", "MiB", mailHeld, { most: 64 });
printRow("Ten of 25 MiB at once, against the plain way: memory", "MiB", crowd);
