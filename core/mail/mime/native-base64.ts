// A runtime's own base64 decoder is several times faster than a loop, but each treats damage in its own way.
// So its work counts only where every byte but the line breaks turned out to be a digit.
import { fromUtf8, KiB } from "../../lib/bytes.js";

/** The decoders take strings, and one of this size is cheap to collect. */
const SLICE = 64 * KiB;
/** Below this, calling the runtime costs more than it saves. */
const SHORTEST = 256;
const [LF, CR] = [0x0a, 0x0d];

/** Gives the number of bytes written, which falls short if any of the slice is neither a digit nor a line break. */
type Decoder = (slice: Uint8Array, output: Uint8Array) => number;

interface WithBase64 extends Uint8Array {
  setFromBase64(text: string): { written: number };
}

interface NodeBuffer {
  from(buffer: ArrayBufferLike, offset: number, length: number): NodeBytes;
}

interface NodeBytes {
  toString(encoding: "latin1"): string;
  write(text: string, encoding: "base64"): number;
}

const standardDecoder: Decoder = (slice, output) => {
  try {
    return (output as WithBase64).setFromBase64(fromUtf8(slice)).written;
  } catch {
    return 0;
  }
};

function bufferDecoder(buffers: NodeBuffer): Decoder {
  const view = (bytes: Uint8Array) => buffers.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return (slice, output) => {
    const text = view(slice).toString("latin1");
    // Buffer would take these for digits, as base64url has them.
    return text.includes("-") || text.includes("_") ? 0 : view(output).write(text, "base64");
  };
}

function runtimeDecoder(): Decoder | undefined {
  if ("setFromBase64" in Uint8Array.prototype) return standardDecoder;
  const buffers = (globalThis as { Buffer?: NodeBuffer }).Buffer;
  return buffers && bufferDecoder(buffers);
}

/** Decodes whole groups of four, a slice at a time, and stops before the first slice that is damaged. */
export function decodeSoundStart(input: Uint8Array, output: Uint8Array): { read: number; written: number } {
  const decode = runtimeDecoder();
  let read = 0;
  let written = 0;
  while (decode && input.length - read >= SHORTEST) {
    const { slice, digits } = wholeGroups(input.subarray(read, read + SLICE));
    const size = (digits / 4) * 3;
    if (size === 0 || decode(slice, output.subarray(written)) !== size) break;
    read += slice.length;
    written += size;
  }
  return { read, written };
}

/** Cuts the bytes back to a multiple of four digits, if all but their line breaks are digits. */
function wholeGroups(bytes: Uint8Array): { slice: Uint8Array; digits: number } {
  // The line feed that goes with it is in the next slice.
  let end = bytes.at(-1) === CR ? bytes.length - 1 : bytes.length;
  let digits = end - countBreakBytes(bytes);
  while (end > 0 && digits % 4 !== 0) {
    end--;
    if (bytes[end] !== LF && bytes[end] !== CR) digits--;
  }
  return { slice: bytes.subarray(0, end), digits };
}

/** Looks first where a line as wide as the last would end. To miss a break is safe: the slice then counts as damaged. */
function countBreakBytes(bytes: Uint8Array): number {
  let count = 0;
  let width = 1;
  for (let at = bytes.indexOf(LF); at >= 0; ) {
    count += bytes[at - 1] === CR ? 2 : 1;
    const next = bytes[at + width] === LF ? at + width : bytes.indexOf(LF, at + 1);
    width = next - at;
    at = next;
  }
  return count;
}
