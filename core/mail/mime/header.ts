// Decides where the header of a message or a part ends, when not every line of it is a field.
import { type Bytes, binaryString, KiB } from "../../lib/bytes.js";
import { endOfField, findHeader, type HeaderField, headerFields, readFields } from "../headers/block.js";
import { blankLineLength, isSpace, nextLine } from "../raw-lines.js";

const LF = 0x0a;
/** What programs write in a header, and people seldom at the start of a line. */
const USUAL_NAME =
  /^(?:from|to|cc|subject|date|received|references|mime-version|(?:content|list|x)-.+|.+-(?:id|to|signature))$/i;
/** A parameter on a line of its own, which should have begun with a blank. */
const UNFOLDED = /^[\w*-]+=[^\n]*\n$/;

/** Fields and their folds, though a name may have blanks or accents in it, up to a blank line. Then any body. */
const BROKEN_FIELDS = /^(?:[^\s:]+(?: [^\s:]+){0,3} ?:[^\n]*\n(?:[ \t][^\n]*\n)*)+(?=\r*\n(\s*\S)?)/;
const LONGEST_BROKEN = 16 * KiB;

export interface Header {
  fields: HeaderField[];
  /**
   * A sound header ends at a blank line, and so does one that is `"damaged"`, in which lines were skipped. One that is
   * `"cut short"` runs into the body.
   */
  header: "sound" | "damaged" | "cut short" | "too long";
  bodyStart: number;
}

export function readHeader(bytes: Bytes): Header {
  const found = readFields(bytes);
  if (found.length === 0 && !blankLineLength(bytes, 0)) found.push(...fieldsFrom(bytes, endOfField(bytes, 0)));
  const fields = found.slice(0, countTrusted(bytes, found));
  const end = fields.at(-1)?.end ?? 0;
  const hasGaps = fields.some(({ start }, at) => start !== (fields[at - 1]?.end ?? 0));
  const ended = (at: number, isDamaged: boolean, kept = fields): Header => ({
    fields: isDamaged ? kept.map((field) => withUnfoldedLine(bytes, field)) : kept,
    header: isDamaged ? "damaged" : "sound",
    bodyStart: at + blankLineLength(bytes, at),
  });

  const stoppedInLine = end > 0 && (bytes[end - 1] !== LF || isSpace(bytes[end]));
  if (end === bytes.length || (!stoppedInLine && blankLineLength(bytes, end))) return ended(end, hasGaps);
  const blankLine = stoppedInLine ? undefined : belowBrokenFields(bytes, end, fields);
  if (blankLine !== undefined) return ended(blankLine, true, found);
  if (stoppedInLine || !headerFields(bytes.subarray(end)).next().done) {
    return { fields, header: "too long", bodyStart: nextLine(bytes, nextBlankLine(bytes, end)) };
  }
  if (end > 0 && endsInStrayLine(bytes, end, fields)) return ended(nextLine(bytes, end), true);
  return { fields, header: "cut short", bodyStart: end };
}

const fieldsFrom = (bytes: Bytes, offset: number): HeaderField[] =>
  readFields(bytes.subarray(offset)).map((field) => ({
    ...field,
    start: field.start + offset,
    end: field.end + offset,
  }));

/**
 * A line that is no field may be damage, or the first of a body that has no blank line above it. It is damage if a
 * field follows that the header still lacks, and then a blank line.
 */
function countTrusted(bytes: Bytes, fields: readonly HeaderField[]): number {
  const followsGap = ({ start }: HeaderField, at: number): boolean => start !== (fields[at - 1]?.end ?? 0);
  const firstGap = fields.findIndex(followsGap);
  if (firstGap < 0) return fields.length;
  if (nextBlankLine(bytes, (fields.at(-1)?.end ?? 0) - 1) === bytes.length) return firstGap;

  const above = new Set(fields.slice(0, firstGap).map(({ name }) => name.toLowerCase()));
  const last = fields.findLastIndex(({ name }) => USUAL_NAME.test(name) && !above.has(name.toLowerCase()));
  const end = fields.findIndex((field, at) => at > last && followsGap(field, at));
  return end < 0 ? fields.length : end;
}

/**
 * Where the blank line is, if the rest of the header is fields with faulty names. A script's text may open with
 * "Disk usage: 90%" and no blank line above it, so the name must be a filter's, or the header a mail program's.
 */
function belowBrokenFields(bytes: Bytes, start: number, fields: readonly HeaderField[]): number | undefined {
  const [broken = "", body] = BROKEN_FIELDS.exec(binaryString(bytes.subarray(start, start + LONGEST_BROKEN))) ?? [];
  if (!broken || fields.length === 0 || /^[!-9;-~]+ ?:/.test(broken)) return undefined;
  const isComposed = ["message-id", "mime-version", "date"].some((name) => findHeader(fields, name));
  return /^(?:x|content)[- ]/i.test(broken) || (isComposed && body) ? start + broken.length : undefined;
}

/** Whether the one line between the fields and a blank line cannot be the first of the body. */
function endsInStrayLine(bytes: Bytes, start: number, fields: readonly HeaderField[]): boolean {
  const end = nextLine(bytes, start);
  if (!blankLineLength(bytes, end) || end - start > KiB) return false;
  if (!bytes.subarray(end).some((byte) => byte > 0x20)) return false;
  const line = binaryString(bytes.subarray(start, end));
  const isBase64 = /^base64/i.test(findHeader(fields, "content-transfer-encoding") ?? "");
  return !line.startsWith("--") && (isBase64 || UNFOLDED.test(line) || /^[\w+/=]{20,}\s*$/.test(line));
}

function withUnfoldedLine(bytes: Bytes, field: HeaderField): HeaderField {
  if (!field.value.endsWith(";")) return field;
  const line = binaryString(bytes.subarray(field.end, Math.min(nextLine(bytes, field.end), field.end + KiB)));
  return UNFOLDED.test(line) ? { ...field, value: `${field.value} ${line.trimEnd()}` } : field;
}

function nextBlankLine(bytes: Bytes, from: number): number {
  let at = from;
  do at = nextLine(bytes, at);
  while (at < bytes.length && !blankLineLength(bytes, at));
  return at;
}
