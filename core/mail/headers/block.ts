import { binaryString, KiB } from "../../lib/bytes.js";
import { blankLineLength, isSpace, nextLine } from "../raw-lines.js";

export interface HeaderField {
  /** In the case that the message has it. */
  name: string;
  /** Unfolded and trimmed, one character per byte: encoded words and charsets are left as they are. */
  value: string;
  /** Where the field starts in the message, and where the next one does. */
  start: number;
  end: number;
}

/** Real header blocks stay under 100 KiB. The limit bounds the work that one message can cause at the edge. */
const MAX_HEADER_BYTES = 1024 * KiB;
const MAX_FIELDS = 10_000;
const [SPACE, COLON, TILDE] = [0x20, 0x3a, 0x7e];

/**
 * The fields at the top of a message, read lazily and without parsing MIME, up to the blank line. A line that is no
 * field is skipped, and shows as a gap between one field's `end` and the next one's `start`. Text that does not begin
 * with a field has none.
 */
export function* headerFields(raw: Uint8Array): Generator<HeaderField> {
  let room = MAX_HEADER_BYTES;
  for (let start = 0, end = 0; room > 0 && !endsHeader(raw, start); start = end) {
    const colon = colonAfterName(raw, start);
    if (colon < 0 && start === 0) return;
    end = endOfField(raw, start);
    if (colon < 0) continue;

    end = Math.min(end, start + room);
    room -= end - start;
    const text = binaryString(raw.subarray(start, end));
    const folded = trimBlanks(text, colon + 1 - start, text.length);
    const value = folded.includes("\n") ? folded.replace(/\r?\n/g, "") : folded;
    yield { name: trimBlanks(text, 0, colon - start), value, start, end };
  }
}

/** As many of them as a reader takes. */
export function readFields(raw: Uint8Array): HeaderField[] {
  const fields: HeaderField[] = [];
  for (const field of headerFields(raw)) if (fields.push(field) === MAX_FIELDS) break;
  return fields;
}

/** The fields above the first line that was skipped. */
export function* unbroken(fields: Iterable<HeaderField>): Generator<HeaderField> {
  let end = 0;
  for (const field of fields) {
    if (field.start !== end) return;
    yield field;
    end = field.end;
  }
}

/** Whether these are as many as a reader takes, so that the header may have more. */
export const reachLimit = (fields: readonly HeaderField[]): boolean =>
  fields.length >= MAX_FIELDS || fields.reduce((bytes, { start, end }) => bytes + end - start, 0) >= MAX_HEADER_BYTES;

const isInName = (byte = 0): boolean => byte > SPACE && byte <= TILDE && byte !== COLON;

const endsHeader = (bytes: Uint8Array, lineStart: number): boolean =>
  lineStart >= bytes.length || blankLineLength(bytes, lineStart) > 0;

/** Negative if the line is no field. It works on bytes, so that skipping a line allocates nothing. */
function colonAfterName(bytes: Uint8Array, start: number): number {
  let at = start;
  while (isInName(bytes[at])) at++;
  if (at === start) return -1;
  while (isSpace(bytes[at])) at++;
  return bytes[at] === COLON ? at : -1;
}

export function endOfField(bytes: Uint8Array, start: number): number {
  let end = start;
  do {
    end = nextLine(bytes, end);
  } while (isSpace(bytes[end]));
  return end;
}

// `trim` would also take 0xA0, which here may be the last byte of a UTF-8 character.
function trimBlanks(text: string, from: number, to: number): string {
  let start = from;
  let end = to;
  while (start < end && text.charCodeAt(start) <= SPACE) start++;
  while (end > start && text.charCodeAt(end - 1) <= SPACE) end--;
  return text.slice(start, end);
}

/** Takes a lower-case name. Its length rules most fields out, and makes no new string. */
export const isNamed = (field: HeaderField, name: string): boolean =>
  field.name.length === name.length && field.name.toLowerCase() === name;

export const findHeader = (fields: readonly HeaderField[], name: string): string | undefined =>
  fields.find((field) => isNamed(field, name))?.value;

export const isHeaderName = (text: string): boolean => /^[!-9;-~]+$/.test(text);

export const mailDate = (date: Date): string => date.toUTCString().replace("GMT", "+0000");
