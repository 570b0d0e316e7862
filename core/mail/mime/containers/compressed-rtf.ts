// The compression of an Outlook body (MS-OXRTFCP): each run is a byte, or a reference into the last 4 KiB.
import { type Bytes, binaryString, utf8 } from "../../../lib/bytes.js";

/** The format's fixed start of the window. */
const PRELOADED = utf8(
  "{\\rtf1\\ansi\\mac\\deff0\\deftab720{\\fonttbl;}{\\f0\\fnil \\froman \\fswiss \\fmodern \\fscript \\fdecor MS Sans " +
    "SerifSymbolArialTimes New RomanCourier{\\colortbl\\red0\\green0\\blue0\r\n\\par \\pard\\plain\\f0\\fs20\\b\\i\\u\\tab\\tx",
);
const WINDOW = 4096;
const HEADER_BYTES = 16;
/** Seventeen bytes hold eight references, of at most seventeen bytes each. */
export const MOST_EXPANSION = 8;

/** Gives at most `most` bytes, whatever size the header claims. Undefined for an unknown compression. */
export function decompressRtf(input: Bytes, most: number): Bytes | undefined {
  const method = binaryString(input.subarray(8, 12));
  if (method === "MELA") return input.subarray(HEADER_BYTES, HEADER_BYTES + most);
  if (method !== "LZFu") return undefined;

  const output = new Uint8Array(PRELOADED.length + Math.min(input.length * MOST_EXPANSION, most));
  output.set(PRELOADED);
  let length = PRELOADED.length;
  // The bit above the eight flags says when they are used up.
  for (let at = HEADER_BYTES, flags = 1; at < input.length && length < output.length; flags >>= 1) {
    if (flags === 1) flags = 0x100 | (input[at++] as number);
    if (!(flags & 1)) {
      if (at < input.length) output[length++] = input[at++] as number;
      continue;
    }
    if (at + 2 > input.length) break;
    const reference = ((input[at++] as number) << 8) | (input[at++] as number);
    const distance = (length - (reference >> 4)) & (WINDOW - 1);
    if (distance === 0) break;
    for (let left = (reference & 15) + 2; left > 0; left--, length++) output[length] = output[length - distance] ?? 0;
  }
  return output.subarray(PRELOADED.length, length);
}
