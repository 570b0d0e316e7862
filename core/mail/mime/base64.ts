import type { Bytes } from "../../lib/bytes.js";
import { decodeSoundStart } from "./native-base64.js";

const ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const PADDING = 0x3d;
/** The six bits that each byte stands for, or -1. */
const SEXTETS = new Int8Array(256).map((_, byte) => ALPHABET.indexOf(String.fromCharCode(byte)));

/**
 * Decodes a MIME body without making a string of all of it. Like postal-mime, it skips whatever is not base64, and
 * starts afresh after padding, since some programs pad every line.
 */
export function decodeBase64(input: Uint8Array): Bytes {
  const output = new Uint8Array(Math.floor((input.length * 3) / 4));
  // Padding would spoil the last slice.
  const digitsEnd = input.findLastIndex((byte) => SEXTETS[byte] !== -1) + 1;
  const { read, written } = decodeSoundStart(input.subarray(0, digitsEnd), output);
  return output.subarray(0, written + decodeByTable(input.subarray(read), output.subarray(written)));
}

/** Takes any input, and gives the number of bytes written. */
export function decodeByTable(input: Uint8Array, output: Uint8Array): number {
  const sextets = SEXTETS;
  const lastGroup = input.length - 4;
  let at = 0;
  let length = 0;
  let bits = 0;
  let bitCount = 0;

  while (at < input.length) {
    // Nearly all of a body is whole groups of four.
    while (bitCount === 0 && at <= lastGroup) {
      const group =
        ((sextets[input[at] as number] as number) << 18) |
        ((sextets[input[at + 1] as number] as number) << 12) |
        ((sextets[input[at + 2] as number] as number) << 6) |
        (sextets[input[at + 3] as number] as number);
      if (group < 0) break;
      output[length] = group >> 16;
      output[length + 1] = group >> 8;
      output[length + 2] = group;
      length += 3;
      at += 4;
    }
    if (at === input.length) break;

    const byte = input[at++] as number;
    const sextet = sextets[byte] as number;
    if (byte === PADDING) bitCount = 0;
    if (sextet < 0) continue;
    bits = (bits << 6) | sextet;
    bitCount += 6;
    if (bitCount >= 8) {
      bitCount -= 8;
      output[length++] = bits >> bitCount;
    }
  }
  return length;
}
