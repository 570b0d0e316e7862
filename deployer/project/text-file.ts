import { readFileSync } from "node:fs";
import { type Bytes, toBytes } from "../../core/lib/bytes.js";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { decoders } from "../../core/mail/charsets/libraries.cjs";

/** Undefined when there is no file. */
export function readBytes(path: string): Bytes | undefined {
  try {
    return toBytes(readFileSync(path));
  } catch (cause) {
    // A Python project's `.env` is often a folder.
    if (["ENOENT", "EISDIR", "ENOTDIR"].includes((cause as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw new PosternError("configuration", `${path} cannot be read.`, { hint: describeError(cause), cause });
  }
}

/** A file's text, with no byte order mark and with LF line ends. Undefined when there is no file. */
export function readText(path: string): string | undefined {
  const bytes = readBytes(path);
  return bytes && decoders().legacyHookDecode(bytes).replace(/\r\n?/g, "\n");
}
