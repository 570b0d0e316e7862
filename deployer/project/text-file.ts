import { readFileSync } from "node:fs";
import { type Bytes, fromUtf8, fromUtf16, toBytes } from "../../core/lib/bytes.js";
import { describeError, PosternError } from "../../core/lib/errors.js";

/** A file's bytes with any UTF-16 turned into UTF-8. Undefined when there is no file. */
export function readAsUtf8(path: string): Bytes | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    // A Python project's `.env` is often a folder.
    if (["ENOENT", "EISDIR", "ENOTDIR"].includes((cause as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw new PosternError("configuration", `${path} cannot be read.`, { hint: describeError(cause), cause });
  }
  return fromUtf16(toBytes(bytes));
}

/** A file's text, with no byte order mark and with LF line ends. Undefined when there is no file. */
export function readText(path: string): string | undefined {
  const bytes = readAsUtf8(path);
  return bytes && fromUtf8(bytes).replace(/\r\n?/g, "\n");
}
