// The built command, run as a user would in a folder of their own.
import { type ChildProcess, fork, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { builtFile } from "../../deployer/lib/package-files.js";
import { whenFinished } from "./lifetime.js";
import { eventually } from "./worker.js";

export function tempFolder(files: Record<string, string | Uint8Array | undefined> = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "postern-")));
  whenFinished(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
  function write(name: string, content: string | Uint8Array) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  for (const [name, content] of Object.entries(files)) if (content !== undefined) write(name, content);
  return { root, write, read: (name: string) => readFileSync(join(root, name), "utf8") };
}

export interface Launch {
  cwd: string;
  env?: Record<string, string>;
  input?: string | Uint8Array;
}

const argvOf = (line: string | string[]) => [
  builtFile("postern.js"),
  ...(Array.isArray(line) ? line : line.split(" ")),
];

/** Node would otherwise optimise the WebAssembly in its fetch, which takes a quarter of a short run's CPU. */
const NO_WASM_TUNING = "--liftoff-only";

/** Gathers what a command prints. */
function transcript() {
  const seen = { stdout: "", stderr: "", output: "" };
  const chunks: Buffer[] = [];
  const decoders = { stdout: new TextDecoder(), stderr: new TextDecoder() };
  function add(stream: "stdout" | "stderr", chunk: Buffer) {
    if (stream === "stdout") chunks.push(chunk);
    const text = decoders[stream].decode(chunk, { stream: true });
    seen[stream] += text;
    seen.output += text;
  }
  return { seen, add, end: (code: number | null) => ({ code, ...seen, bytes: Buffer.concat(chunks) }) };
}

/** Starts `postern` in a process group of its own, all of which is killed when the test ends. */
export function launch(line: string | string[], { cwd, env, input }: Launch) {
  const child = spawn(process.execPath, [NO_WASM_TUNING, ...argvOf(line)], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    detached: true,
  });
  child.stdin.on("error", () => {}).end(input);
  const { seen, add, end } = transcript();
  for (const stream of ["stdout", "stderr"] as const) child[stream].on("data", (chunk) => add(stream, chunk));
  const killAll = () => {
    try {
      process.kill(-Number(child.pid), "SIGKILL");
    } catch {
      // It has already gone.
    }
  };
  whenFinished(killAll);
  return { child, seen, finished: once(child, "close").then(([code]) => end(code)), killAll };
}

/** These handle no signal and start no runtime, so they need no process of their own. */
const SHARE_A_PROCESS = [
  "init",
  "deploy",
  "route",
  "doctor",
  "secret",
  "destroy",
  "mail",
  "address",
  "send",
  "rollback",
];

/** Runs `postern` to its end. `launch(line, options).finished` does the same in a process that is certainly new. */
export function run(line: string | string[], options: Launch) {
  const argv = argvOf(line);
  return SHARE_A_PROCESS.includes(argv[1]) ? runWarm(argv, options) : launch(line, options).finished;
}

/** For a line that is refused before it starts anything, whatever its command. */
export const runRefused = (line: string, options: Launch) => runWarm(argvOf(line), options);

/**
 * Processes of warm-node.js that have nothing to do, by the NODE_OPTIONS that they started with. They are kept for the
 * next test file, which loads this module anew, and end by themselves when this process does.
 */
const IDLE = Symbol.for("postern.idle-processes");
globalThis[IDLE] ??= new Map();
const idle: Map<string | undefined, ChildProcess> = globalThis[IDLE];

async function runWarm(argv: string[], { cwd, env = {}, input }: Launch) {
  const { NODE_OPTIONS } = env;
  const child =
    idle.get(NODE_OPTIONS) ??
    fork(new URL("warm-node.js", import.meta.url), {
      env: { NODE_OPTIONS },
      execArgv: [NO_WASM_TUNING],
      serialization: "advanced",
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
  idle.delete(NODE_OPTIONS);
  let isBusy = true;
  onTestFinished(() => void (isBusy && child.kill("SIGKILL")));

  const { add, end } = transcript();
  const code = await new Promise<number | null>((resolve) => {
    // Only a crash writes here, or closes the process.
    child.stderr.on("data", (chunk) => add("stderr", chunk));
    child.on("close", resolve);
    child.on("message", ({ stream, chunk, code }) => (stream ? add(stream, chunk) : resolve(code)));
    child.send({ argv, cwd, input, env: { PATH: process.env.PATH, ...env } });
  });
  isBusy = false;
  child.removeAllListeners("message").removeAllListeners("close").stderr.removeAllListeners("data");
  if (child.connected && !idle.has(NODE_OPTIONS)) idle.set(NODE_OPTIONS, child);
  else child.kill();
  return end(code);
}

/** The environment in which the demo stays up. */
export const IN_A_TERMINAL = {
  NODE_OPTIONS: "--import=data:text/javascript,process.stdin.isTTY=process.stdout.isTTY=true",
};

/** Starts `postern dev`, on free ports unless `flags` names others, and waits until it takes mail. */
export async function startDev(flags: string, options: Launch) {
  const dev = launch(`dev --smtp-port 0 --outbox-port 0 --port 0 ${flags}`.trim(), options);
  await eventually(() => expect(dev.seen.stderr).toContain("Try:"));
  return { ...dev, smtpPort: Number(/SMTP +127\.0\.0\.1:(\d+)/.exec(dev.seen.stderr)?.[1]) };
}
