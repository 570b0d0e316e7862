import { binaryString, KiB } from "../../lib/bytes.js";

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
const [TAB, LF, SPACE] = [0x09, 0x0a, 0x20];

function endOfField(bytes: Uint8Array, start: number): number {
  let end = start;
  do {
    end = bytes.indexOf(LF, end) + 1 || bytes.length;
  } while (bytes[end] === SPACE || bytes[end] === TAB);
  return end;
}

/** The fields at the top of a message, read lazily and without parsing MIME, up to the first line that is not one. */
export function* headerFields(raw: Uint8Array): Generator<HeaderField> {
  const bytes = raw.subarray(0, MAX_HEADER_BYTES);
  for (let start = 0; (bytes[start] ?? 0) > SPACE; ) {
    const end = endOfField(bytes, start);
    const text = binaryString(bytes.subarray(start, end));
    const [label, name] = /^([!-9;-~]+)[ \t]*:/.exec(text) ?? [];
    if (!label || !name) return;
    yield { name, value: trimBlanks(text.slice(label.length).replace(/\r?\n/g, "")), start, end };
    start = end;
  }
}

// `trim` would also take 0xA0, which here may be the last byte of a UTF-8 character.
function trimBlanks(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= SPACE) start++;
  while (end > start && text.charCodeAt(end - 1) <= SPACE) end--;
  return text.slice(start, end);
}

export const findHeader = (fields: readonly HeaderField[], name: string): string | undefined =>
  fields.find((field) => field.name.toLowerCase() === name)?.value;

export const isHeaderName = (text: string): boolean => /^[!-9;-~]+$/.test(text);

export const mailDate = (date: Date): string => date.toUTCString().replace("GMT", "+0000");
