// The folder in which local mode keeps its store, and a note of where it is running.

import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { CheckedAccess } from "../../core/admin/access.js";
import { AdminClient } from "../../core/client/client.js";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { shellWord } from "../lib/terminal.js";
import { configFlag, type Project } from "../project/project.js";
import type { AppFacts } from "./advice.js";

/** Until local mode has started, only `pid` is known. */
export interface Running {
  pid: number;
  workerdPid?: number | undefined;
  smtpPort?: number;
  admin?: CheckedAccess;
  apps?: AppFacts[] | undefined;
  managed?: string[] | undefined;
}

export const dataFolder = ({ root }: Project, given: string | undefined): string =>
  given === undefined ? join(root, ".postern") : resolve(given);

/** What a command that the user is told to run needs, in order to find the same folder. */
export const dataFlag = (project: Project, given: string | undefined): string =>
  given === undefined ? configFlag(project) : ` --data ${shellWord(given)}`;

export const notRunning = (folder: string): PosternError =>
  new PosternError("configuration", `Local mode is not running on ${folder}.`, {
    hint: "Start it with `postern dev`. If it was given --data, give the same here.",
  });

const notePath = (folder: string): string => join(folder, "running.json");

function readNote(folder: string): Running | undefined {
  try {
    return JSON.parse(readFileSync(notePath(folder), "utf8"));
  } catch {
    return undefined;
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** The local mode that is using a folder, if one is. */
export function runningIn(folder: string): Running | undefined {
  const note = readNote(folder);
  return note && isAlive(note.pid) ? note : undefined;
}

/** Two copies of workerd on one store would corrupt it, so a folder has one holder. */
export class DataFolder {
  private constructor(private readonly path: string) {}

  static async claim(path: string): Promise<DataFolder> {
    await evict(path);
    try {
      // The folder holds mail and a token. If it is ours alone, it keeps itself out of git.
      if (mkdirSync(path, { recursive: true, mode: 0o700 })) writeFileSync(join(path, ".gitignore"), "*\n");
      writeFileSync(notePath(path), JSON.stringify({ pid: process.pid }), { mode: 0o600, flag: "wx" });
    } catch (cause) {
      throw new PosternError("configuration", `Mail cannot be kept in ${path}: ${describeError(cause)}`, {
        hint: "Choose another folder with --data.",
        cause,
      });
    }
    const folder = new DataFolder(path);
    process.once("exit", folder.release);
    return folder;
  }

  get store(): string {
    return join(this.path, "store");
  }

  announce(running: Omit<Running, "pid">): void {
    writeFileSync(notePath(this.path), JSON.stringify({ pid: process.pid, ...running }));
  }

  readonly release = (): void => {
    process.off("exit", this.release);
    if (readNote(this.path)?.pid === process.pid) rmSync(notePath(this.path), { force: true });
  };
}

/** Clears what a killed local mode left behind, and refuses if one is still running. */
async function evict(folder: string): Promise<void> {
  const note = readNote(folder);
  // A process id may have gone to another program since. Only our own workerd knows the token.
  const serves = note?.admin && (await new AdminClient(note.admin).counts().then(Boolean, () => false));
  const isStarting = note && !note.admin && note.pid !== process.pid;
  if (note && (serves || isStarting) && isAlive(note.pid)) {
    throw new PosternError("configuration", `Local mode is already using ${folder}, as process ${note.pid}.`, {
      hint: "Stop that one, or choose another folder with --data.",
    });
  }
  if (serves && note.workerdPid) process.kill(note.workerdPid, "SIGKILL");
  try {
    rmSync(notePath(folder), { force: true });
  } catch {
    // The claim fails next, and says why.
  }
}
