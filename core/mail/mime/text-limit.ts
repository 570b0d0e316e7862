import { type Bytes, formatSize, KiB, MiB } from "../../lib/bytes.js";

/** As strings, text takes many times its size in memory. Long real mail has a few hundred KiB. */
export const MAX_TEXT_BYTES = 6 * MiB;
export const TOO_MUCH_TEXT = `The message has more than ${formatSize(MAX_TEXT_BYTES)} of text, counting markup several times and files in part. A part that is past the limit is attached, and the body has at most its start.`;
export const PER_FILE_BYTE = 1 / 8;
/** How much is shown of a text that does not fit. */
const START_BYTES = 64 * KiB;

/** What each byte counts for. Some start a line, a tag or an entity, which then becomes a string of its own. */
const rates = (usual: number, marks: string, perMark: number): Uint8Array =>
  new Uint8Array(256).map((_, byte) => (marks.includes(String.fromCharCode(byte)) ? perMark : usual));

const RATES = {
  plain: rates(1, "\n", 8),
  flowed: rates(2, "\n", 32),
  html: rates(2, "\n<&", 20),
  plainAsHtml: rates(5, "\n<>&\"'?", 32),
  htmlAsPlain: rates(6, "\n<&", 32),
};

export type Use = keyof typeof RATES;

/** Shares out the text that one message may have. */
export class TextLimit {
  #left = MAX_TEXT_BYTES;

  /** Files take memory too, and so does what a container unpacks to. */
  makeRoomFor(fileBytes: number): void {
    this.#left -= fileBytes * PER_FILE_BYTE;
  }

  /** All of the bytes if they fit, else their start, else none. */
  take(bytes: Bytes, use: Use): Bytes {
    if (this.#claim(bytes, RATES[use])) return bytes;
    const start = startOf(bytes);
    return this.#claim(start, RATES[use]) ? start : bytes.subarray(0, 0);
  }

  #claim(bytes: Bytes, rateOf: Uint8Array): boolean {
    let left = this.#left;
    for (let at = 0; at < bytes.length && left >= 0; at++) left -= rateOf[bytes[at] as number] as number;
    if (left >= 0) this.#left = left;
    return left >= 0;
  }
}

/** Ends between two characters: before a blank if there is one, and otherwise as UTF-8 would have it. */
function startOf(bytes: Bytes): Bytes {
  const start = bytes.subarray(0, START_BYTES);
  const blank = start.findLastIndex((byte) => byte === 0x20 || byte === 0x0a);
  const end = blank > start.length / 2 ? blank : start.findLastIndex((byte) => byte >> 6 !== 0b10);
  return start.subarray(0, Math.max(end, 0));
}
