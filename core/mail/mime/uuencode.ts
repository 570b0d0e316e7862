// uuencode is older than MIME, and is still how many scripts attach a file.
import { type Bytes, binaryString, concat, KiB } from "../../lib/bytes.js";
import { beforeLineBreak, nextLine } from "../raw-lines.js";
import { decodeBase64 } from "./base64.js";

const [SPACE, BACKTICK, SMALL_B] = [0x20, 0x60, 0x62];
const BEGIN = /^begin(?:-base64)? [0-7]{3,4} +(\S.*)/;

export interface UuencodedFile {
  /** One character per byte. */
  name: string;
  content: Bytes;
}

const lineAt = (bytes: Uint8Array, start: number): string =>
  binaryString(bytes.subarray(start, Math.min(nextLine(bytes, start), start + KiB))).trimEnd();

/** The name on a `begin` line. Undefined for any other line. */
export const uuencodedName = (bytes: Uint8Array, start: number): string | undefined =>
  bytes[start] === SMALL_B ? BEGIN.exec(lineAt(bytes, start))?.[1] : undefined;

/** The body of a part whose transfer encoding is uuencode. One that is no such thing stays as it is. */
export function decodeUuencode(body: Bytes): Bytes {
  let start = 0;
  while ((body[start] ?? 0xff) <= SPACE) start++;
  const { content, end } = decodeLines(body, uuencodedName(body, start) ? nextLine(body, start) : start);
  return content.length > 0 && (end === body.length || lineAt(body, end) === "end") ? content : body;
}

/** Takes at most `most` files out of a text. What is not whole, from `begin` to `end`, stays in it. */
export function takeUuencoded(text: Bytes, most: number): { rest: Bytes; files: UuencodedFile[] } {
  const files: UuencodedFile[] = [];
  const kept: Bytes[] = [];
  let keptTo = 0;
  for (let at = 0; at < text.length && files.length < most; at = nextLine(text, at)) {
    const name = uuencodedName(text, at);
    if (!name) continue;
    const isBase64 = lineAt(text, at).startsWith("begin-");
    const { content, end } = (isBase64 ? decodeBase64Lines : decodeLines)(text, nextLine(text, at));
    if (content.length === 0 || lineAt(text, end) !== (isBase64 ? "====" : "end")) continue;
    files.push({ name, content });
    kept.push(text.subarray(keptTo, at));
    [at, keptTo] = [end, nextLine(text, end)];
  }
  return { rest: files.length > 0 ? concat([...kept, text.subarray(keptTo)]) : text, files };
}

/** What `uuencode -m` writes. */
function decodeBase64Lines(bytes: Uint8Array, start: number): { content: Bytes; end: number } {
  let end = start;
  while (/^[a-z\d+/]+={0,2}$/i.test(lineAt(bytes, end))) end = nextLine(bytes, end);
  return { content: decodeBase64(bytes.subarray(start, end)), end };
}

const sextet = (byte = SPACE): number => (byte - SPACE) & 0x3f;

/** Decodes up to the first line that is not encoded. Each line opens with the number of bytes that it holds. */
function decodeLines(bytes: Uint8Array, start: number): { content: Bytes; end: number } {
  const lineFrom = (at: number): Uint8Array => bytes.subarray(at, beforeLineBreak(bytes, nextLine(bytes, at)));
  let [end, size] = [start, 0];
  for (; end < bytes.length; end = nextLine(bytes, end)) {
    const line = lineFrom(end);
    if (!line.every((byte) => byte >= SPACE && byte <= BACKTICK)) break;
    size += sextet(line[0]);
  }
  // Blanks stand for zeros, and are often lost from the end of a line. A file that is mostly such a loss is a trap.
  if (size > 2 * (end - start)) return { content: new Uint8Array(), end };

  const content = new Uint8Array(size);
  for (let [at, length] = [start, 0]; at < end; at = nextLine(bytes, at)) {
    const line = lineFrom(at);
    for (let byte = 0, count = sextet(line[0]); byte < count; byte++) {
      const [digit, shift] = [1 + Math.floor((byte * 4) / 3), 2 * (byte % 3)];
      content[length++] = (sextet(line[digit]) << (2 + shift)) | (sextet(line[digit + 1]) >> (4 - shift));
    }
  }
  return { content, end };
}
