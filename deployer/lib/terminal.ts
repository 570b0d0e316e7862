import { oneLine, unicodeEscape } from "../../core/lib/text.js";

/** Keeps line breaks and spacing, but nothing else that a terminal would act on. */
const inert = (text: string): string => text.replace(/[^\n -~]+/g, (run) => oneLine(`.${run}.`).slice(1, -1));

/** A reader that has left, as `head` does, must not end a deploy half-way or earn a stack trace. */
export function outliveReaders(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", (error: NodeJS.ErrnoException) => {
      if (error.code !== "EPIPE") throw error;
    });
  }
}

export function print(text = ""): void {
  process.stdout.write(`${inert(text)}\n`);
}

export function progress(text = ""): void {
  process.stderr.write(`${inert(text)}\n`);
}

export function printJson(value: unknown, indent = 2): void {
  // JSON leaves C1 controls and direction overrides unescaped.
  print(JSON.stringify(value, null, indent).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, unicodeEscape));
}

/** A path as it must be typed, in a command that is printed for the user to copy. */
export const shellWord = (text: string): string =>
  /^[\w./:@+=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

/** Whether a question can be put and answered. */
export const isTerminal = (): boolean => Boolean(process.stdin.isTTY && process.stderr.isTTY);

export const isCi = (): boolean => !["", "0", "false"].includes(process.env.CI ?? "");
