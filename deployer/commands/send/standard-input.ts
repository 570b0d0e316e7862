// What was piped to `postern send`.
import { once } from "node:events";
import { fstatSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { progress } from "../../lib/terminal.js";

const FIRST_BYTE_MS = 2000;

export const readInput = (): Promise<Buffer> => buffer(process.stdin);

/** Undefined when there is none. Editors and CI often leave it open and silent, so only `waits` waits for ever. */
export async function offeredInput({ waits }: { waits: boolean }): Promise<Buffer | undefined> {
  if (process.stdin.isTTY) return undefined;
  if (!waits && !(await startsSoon())) {
    process.stdin.destroy();
    progress("Nothing came on standard input, so the message is made without it. To wait for it, give - as the file.");
    return undefined;
  }
  const input = process.stdin.readableEnded ? undefined : await readInput();
  return input?.length ? input : undefined;
}

function startsSoon(): Promise<boolean> {
  const signal = AbortSignal.timeout(FIRST_BYTE_MS);
  return Promise.race(["readable", "end"].map((event) => once(process.stdin, event, { signal }))).then(
    Boolean,
    () => false,
  );
}

/** Whether a shell's `|` or `<` is behind the input, found without taking any of it from a script that needs it. */
export function isRedirected(): boolean {
  const input = fstatSync(0);
  return input.isFIFO() || (input.isFile() && input.size > 0);
}
