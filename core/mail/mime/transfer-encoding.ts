import type { Bytes } from "../../lib/bytes.js";
import { hexPairAt } from "../../lib/encoding.js";
import { decodeBase64 } from "./base64.js";
import type { Part } from "./part.js";
import { decodeUuencode } from "./uuencode.js";

export const UNENCODED = ["", "7bit", "8bit", "binary"];
const [TAB, LF, CR, SPACE, EQUALS] = [0x09, 0x0a, 0x0d, 0x20, 0x3d];

const DECODERS = new Map<string, (body: Bytes) => Bytes>([
  ["base64", decodeBase64],
  ["quoted-printable", decodeQuotedPrintable],
  ...["x-uuencode", "uuencode", "x-uue", "uue"].map((name) => [name, decodeUuencode] as const),
]);

export const isKnownEncoding = (encoding: string): boolean => DECODERS.has(encoding) || UNENCODED.includes(encoding);

/** Gives `body` itself when there is nothing to decode. */
export const decodeBody = ({ body, encoding }: Pick<Part, "body" | "encoding">): Bytes =>
  DECODERS.get(encoding)?.(body) ?? body;

/** Decodes only the first `length` bytes of the body. */
export const decodeStart = ({ body, encoding }: Pick<Part, "body" | "encoding">, length: number): Bytes =>
  decodeBody({ body: body.subarray(0, length), encoding });

function decodeQuotedPrintable(input: Uint8Array): Bytes {
  const output = new Uint8Array(input.length);
  let length = 0;
  for (let at = 0; at < input.length; ) {
    let lineFeed = at;
    while (lineFeed < input.length && input[lineFeed] !== LF) lineFeed++;
    let lineBreak = lineFeed;
    while (lineBreak > at && input[lineBreak - 1] === CR) lineBreak--;
    // Blanks at the end of a line were added on the way (RFC 2045, 6.7).
    let end = lineBreak;
    while (end > at && (input[end - 1] === SPACE || input[end - 1] === TAB)) end--;
    const isSoft = end > at && input[end - 1] === EQUALS;

    for (const last = isSoft ? end - 1 : end; at < last; at++) {
      const escaped = input[at] === EQUALS ? hexPairAt(input, at + 1) : -1;
      output[length++] = escaped < 0 ? (input[at] as number) : escaped;
      if (escaped >= 0) at += 2;
    }
    const next = Math.min(lineFeed + 1, input.length);
    for (at = isSoft ? next : lineBreak; at < next; at++) output[length++] = input[at] as number;
  }
  return output.subarray(0, length);
}
