// Predicts what parsing a message would do to a Worker's memory, from its outline alone. The rates are measured by
// test/bench/formats.js, and count garbage as well, since nothing says when Cloudflare collects it.
import { type Bytes, KiB, MiB, totalLength } from "../../../core/lib/bytes.js";
import { outlineOf } from "../../../core/mail/mime/outline.js";
import { readPart } from "../../../core/mail/mime/part.js";

/** Of a Worker's 128 MB, the rest is for its code and for the small mail that arrives meanwhile. */
export const HEAVIEST = 110 * MiB;

const PER_BYTE = { file: 3.2, text: 20, html: 50, header: 200 };
const PER_LINE = 200;
const PER_PART = 60 * KiB;

/** The text, the HTML and the reply, each at two bytes a character. */
const KEPT_PER_TEXT_BYTE = 6;

export interface Weight {
  /** The most that the Worker grows by. */
  peak: number;
  /** The same, should the files have to be parsed as text is. */
  peakOfFullParse: number;
  /** What stays in use until the app has answered. */
  kept: number;
}

export function weigh(raw: Bytes): Weight {
  const message = readPart(raw);
  const { files, hasHtml, lineCount, partCount } = outlineOf(message);
  const fileBytes = totalLength(files.map(({ body }) => body));
  const textBytes = message.body.length - fileBytes;
  const peak =
    fileBytes * PER_BYTE.file +
    // Where there are both, the parser may turn each into the other.
    textBytes * (hasHtml ? PER_BYTE.html : PER_BYTE.text) +
    (raw.length - message.body.length) * PER_BYTE.header +
    lineCount * PER_LINE +
    partCount * PER_PART;
  return {
    peak,
    peakOfFullParse: peak + fileBytes * PER_BYTE.html,
    kept: raw.length + fileBytes + (raw.length - fileBytes) * KEPT_PER_TEXT_BYTE,
  };
}
