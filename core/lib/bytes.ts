/** Bytes that Web Crypto and `fetch` will take: not backed by shared memory. */
export type Bytes = Uint8Array<ArrayBuffer>;

export const KiB = 1024;
export const MiB = 1024 * KiB;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

export const utf8 = (text: string): Bytes => encoder.encode(text) as Bytes;

/** Decodes UTF-8, with U+FFFD for whatever is not. */
export const fromUtf8 = (bytes: Uint8Array): string => decoder.decode(bytes);

export type BytesOrText = Uint8Array | ArrayBuffer | string;

/** Anything else would pass `toBytes` as no bytes at all. `instanceof` fails across a test runner's sandbox. */
export const isBytesOrText = (input: unknown): input is BytesOrText =>
  typeof input === "string" ||
  ArrayBuffer.isView(input) ||
  Object.prototype.toString.call(input) === "[object ArrayBuffer]";

/** A view of the caller's bytes where possible; text is encoded as UTF-8. */
export function toBytes(input: BytesOrText): Bytes {
  if (typeof input === "string") return utf8(input);
  if (!ArrayBuffer.isView(input)) return new Uint8Array(input);
  return new Uint8Array(input.buffer as ArrayBuffer, input.byteOffset, input.byteLength);
}

export function totalLength(parts: Iterable<Uint8Array>): number {
  let length = 0;
  for (const part of parts) length += part.length;
  return length;
}

/** Reads `parts` twice. */
export function concat(parts: Iterable<Uint8Array>): Bytes {
  const whole = new Uint8Array(totalLength(parts));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** One character per byte, so that nothing is lost. (`TextDecoder`'s "latin1" is really Windows-1252.) */
export function binaryString(bytes: Uint8Array): string {
  // Nearly all headers are ASCII, which the runtime's decoder reads faster, once there is enough to repay the call.
  const ascii = bytes.length > 128 && bytes.length <= 16 * KiB ? fromUtf8(bytes) : "";
  if (ascii.length === bytes.length && !ascii.includes("\ufffd")) return ascii;
  // Each byte becomes an argument, and the stack has room for only so many.
  const step = 8 * KiB;
  let text = "";
  for (let at = 0; at < bytes.length; at += step) {
    text += Reflect.apply(String.fromCharCode, undefined, bytes.length > step ? bytes.subarray(at, at + step) : bytes);
  }
  return text;
}

export function formatSize(bytes: number): string {
  if (bytes < KiB) return `${bytes} B`;
  const [unit, size] = bytes < MiB ? ["KiB", KiB] : ["MiB", MiB];
  return `${Number((bytes / size).toFixed(1))} ${unit}`;
}
