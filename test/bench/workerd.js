// A Worker cannot time itself or see its memory, so both are read from outside, in Linux's /proc.
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { importSource, interleave, median } from "./tools.js";

if (process.platform !== "linux") {
  console.error("This benchmark reads /proc, so it needs Linux.");
  process.exit(2);
}

const { startRuntime } = await importSource('export { startRuntime } from "./deployer/local/runtime.js";');

/** Starts a Worker in a workerd of its own. */
export async function startMeasured(options) {
  const runtime = await startRuntime(options);
  const proc = (path) => readFileSync(`/proc/${runtime.pid}/${path}`, "utf8");
  const threadMs = (thread) => parseInt(proc(`task/${thread}/schedstat`), 10) / 1e6;
  const cpuMs = () => readdirSync(`/proc/${runtime.pid}/task`).reduce((sum, thread) => sum + threadMs(thread), 0);
  const peakMiB = () => /VmHWM:\s*(\d+)/.exec(proc("status"))[1] / 1024;
  return {
    ...runtime,
    /** The wall and CPU time of one of the `times` things that `work` does. */
    async time(work, times) {
      const [cpu, wall] = [cpuMs(), performance.now()];
      await work();
      return { wall: (performance.now() - wall) / times, cpu: (cpuMs() - cpu) / times };
    },
    /** How far the process grows at its peak, in MiB. Garbage counts too. */
    async growth(work) {
      // Sets the peak back to the present size.
      writeFileSync(`/proc/${runtime.pid}/clear_refs`, "5");
      const before = peakMiB();
      await work();
      return peakMiB() - before;
    },
  };
}

/** The medians of each measurement that calls `time`, after two rounds of warming up. */
export async function medianTimes(rounds, measurements) {
  await interleave(2, measurements);
  return (await interleave(rounds, measurements)).map((results) => ({
    wall: median(results.map(({ wall }) => wall)),
    cpu: median(results.map(({ cpu }) => cpu)),
  }));
}

/** An app that reads each request and then does `answer`, which may be replaced. */
export async function startSink() {
  const server = createServer((request, response) => {
    let size = 0;
    request.on("data", (chunk) => {
      size += chunk.length;
    });
    request.on("end", () => {
      sink.lastSize = size;
      sink.answer(response);
    });
  });
  // Closing an idle connection could cross with its next request.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const sink = { url: `http://127.0.0.1:${server.address().port}/`, answer: (response) => response.end("Accepted.") };
  return sink;
}
