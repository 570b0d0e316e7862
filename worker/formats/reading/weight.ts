// Predicts what parsing a message would do to a Worker's memory, from its outline alone. The rates are measured by
// test/bench/formats.js, and count garbage as well, since nothing says when Cloudflare collects it.
import { type Bytes, KiB, MiB, totalLength } from "../../../core/lib/bytes.js";
import type { Leaf } from "../../../core/mail/mime/leaf.js";
import { outlineOf } from "../../../core/mail/mime/outline.js";
import { nextLine, readPart } from "../../../core/mail/mime/part.js";

/** Of a Worker's 128 MB, the rest is for its code and for the small mail that arrives meanwhile. */
export const HEAVIEST = 110 * MiB;

const PER_BYTE = { file: 3.2, text: 20, html: 50, header: 200, partHeader: 20 };
const PER_LINE = 100;
/** More than fit in the text of one message, so counting may stop. */
const MOST_LINES = 800_000;
const PER_PART = 30 * KiB;

/** The text, the HTML and the reply, each at two bytes a character. */
const KEPT_PER_TEXT_BYTE = 6;

export interface Weight {
  /** The most that the Worker grows by. */
  peak: number;
  peakOfFullParse: number;
  /** What stays in use until the app has answered. */
  kept: number;
}

export function weigh(raw: Bytes): Weight {
  const message = readPart(raw);
  const { sections, files, partCount } = outlineOf(message);
  const texts = sections.flat();
  const [fileBytes, textBytes] = [sizeOf(files), sizeOf(texts)];
  const peak =
    fileBytes * PER_BYTE.file +
    // Where there are both, each may be turned into the other.
    textBytes * (texts.some(({ type }) => type === "text/html") ? PER_BYTE.html : PER_BYTE.text) +
    (raw.length - message.body.length) * PER_BYTE.header +
    (message.body.length - fileBytes - textBytes) * PER_BYTE.partHeader +
    countLines(texts) * PER_LINE +
    partCount * PER_PART;
  return {
    peak,
    peakOfFullParse: peak,
    kept: raw.length + fileBytes + (raw.length - fileBytes) * KEPT_PER_TEXT_BYTE,
  };
}

const sizeOf = (leaves: readonly Leaf[]): number => totalLength(leaves.map(({ body }) => body));

function countLines(texts: readonly Leaf[]): number {
  let lines = 0;
  for (const { body } of texts) {
    for (let at = 0; at < body.length && lines < MOST_LINES; at = nextLine(body, at)) lines++;
  }
  return lines;
}
