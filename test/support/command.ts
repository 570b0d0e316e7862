// The built command, run as a user would in a folder of their own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { builtFile } from "../../deployer/lib/package-files.js";
import { eventually } from "./worker.js";

export function tempFolder(files: Record<string, string | Uint8Array | undefined> = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "postern-")));
  onTestFinished(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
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

/** Starts `postern` in a process group of its own, all of which is killed when the test ends. */
export function launch(line: string | string[], { cwd, env, input }: Launch) {
  const args = Array.isArray(line) ? line : line.split(" ");
  const child = spawn(process.execPath, [builtFile("postern.js"), ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    detached: true,
  });
  child.stdin.on("error", () => {}).end(input);
  const seen = { stdout: "", stderr: "", output: "" };
  const chunks: Buffer[] = [];
  child.stdout.on("data", (chunk) => chunks.push(chunk));
  for (const stream of ["stdout", "stderr"] as const) {
    const decoder = new TextDecoder();
    child[stream].on("data", (chunk) => {
      const text = decoder.decode(chunk, { stream: true });
      seen[stream] += text;
      seen.output += text;
    });
  }
  const killAll = () => {
    try {
      process.kill(-Number(child.pid), "SIGKILL");
    } catch {
      // It has already gone.
    }
  };
  onTestFinished(killAll);
  const finished = once(child, "close").then(([code]) => ({ code, ...seen, bytes: Buffer.concat(chunks) }));
  return { child, seen, finished, killAll };
}

export const run = (line: string | string[], options: Launch) => launch(line, options).finished;

/** Starts `postern dev`, on free ports unless `flags` names others, and waits until it takes mail. */
export async function startDev(flags: string, options: Launch) {
  const dev = launch(`dev --smtp-port 0 --port 0 ${flags}`.trim(), options);
  await eventually(() => expect(dev.seen.stderr).toContain("Try:"));
  return { ...dev, smtpPort: Number(/SMTP +127\.0\.0\.1:(\d+)/.exec(dev.seen.stderr)?.[1]) };
}
