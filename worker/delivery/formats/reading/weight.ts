// Predicts what parsing a message would do to a Worker's memory, from its outline alone. The rates are measured by
// test/bench/formats.js, and count garbage as well, since nothing says when Cloudflare collects it.
import { type Bytes, KiB, MiB, totalLength } from "../../../../core/lib/bytes.js";
import { MOST_EXPANSION } from "../../../../core/mail/mime/containers/compressed-rtf.js";
import { containerKind } from "../../../../core/mail/mime/containers/kind.js";
import { isSignature } from "../../../../core/mail/mime/files.js";
import { isHtml, type Leaf } from "../../../../core/mail/mime/leaf.js";
import { outlineOf } from "../../../../core/mail/mime/outline.js";
import { readPart } from "../../../../core/mail/mime/part.js";
import { MAX_TEXT_BYTES, PER_FILE_BYTE } from "../../../../core/mail/mime/text-limit.js";
import { decodeStart } from "../../../../core/mail/mime/transfer-encoding.js";
import { nextLine } from "../../../../core/mail/raw-lines.js";

/** Of a Worker's 128 MB, the rest is for its code and for the small mail that arrives meanwhile. */
export const HEAVIEST = 110 * MiB;

const PER_BYTE = { file: 3.2, text: 20, html: 50, header: 200, partHeader: 20, packed: 1.5, textRoom: 13 };
/** Of base64, with its line breaks. */
const DECODED_SHARE = 57 / 78;
const PER_LINE = 100;
/** More than fit in the text of one message, so counting may stop. */
const MOST_LINES = 800_000;
const PER_PART = 30 * KiB;

/** The text, the HTML and the reply, each at two bytes a character. */
const KEPT_PER_TEXT_BYTE = 6;

interface Weight {
  /** The most that the Worker grows by. */
  peak: number;
  /** The same, with every container opened. When that is too much, they stay closed and `peak` leaves them out. */
  peakIfUnpacked: number;
  /** What stays in use until the app has answered. */
  kept: number;
}

export function weigh(raw: Bytes): Weight {
  const message = readPart(raw);
  const { sections, files, partCount } = outlineOf(message);
  const texts = sections.flat();
  const [fileBytes, textBytes] = [sizeOf(files), sizeOf(texts)];
  const closed =
    fileBytes * PER_BYTE.file +
    // Where there are both, each may be turned into the other.
    textBytes * (texts.some(isHtml) ? PER_BYTE.html : PER_BYTE.text) +
    (raw.length - message.body.length) * PER_BYTE.header +
    (message.body.length - fileBytes - textBytes) * PER_BYTE.partHeader +
    countLines(texts) * PER_LINE +
    partCount * PER_PART;
  const packedBytes = sizeOf(files.filter(isContainer));
  // What is inside cannot be seen from here, so it counts as the most text that it could be.
  const textRoom = MAX_TEXT_BYTES - packedBytes * DECODED_SHARE * PER_FILE_BYTE;
  const packedText = Math.min(packedBytes * MOST_EXPANSION * PER_BYTE.html, textRoom * PER_BYTE.textRoom);
  const opened = closed + packedBytes * PER_BYTE.packed + packedText;
  const kept = raw.length + fileBytes + (raw.length - fileBytes) * KEPT_PER_TEXT_BYTE;
  if (opened > HEAVIEST) return { peak: closed, peakIfUnpacked: opened, kept };
  const keptInside = packedBytes + (packedText / PER_BYTE.text) * KEPT_PER_TEXT_BYTE;
  return { peak: opened, peakIfUnpacked: opened, kept: kept + keptInside };
}

function isContainer(file: Leaf): boolean {
  const kind = containerKind(decodeStart(file, KiB));
  return kind === "tnef" || (kind === "signed" && !isSignature(file.type));
}

const sizeOf = (leaves: readonly Leaf[]): number => totalLength(leaves.map(({ body }) => body));

function countLines(texts: readonly Leaf[]): number {
  let lines = 0;
  for (const { body } of texts) {
    for (let at = 0; at < body.length && lines < MOST_LINES; at = nextLine(body, at)) lines++;
  }
  return lines;
}
