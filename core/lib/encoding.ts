// Bytes as hex, as escapes and as base64.
import { type Bytes, binaryString } from "./bytes.js";

export const hex = (bytes: Uint8Array): string =>
  bytes.reduce((text, byte) => text + byte.toString(16).padStart(2, "0"), "");

/** The value of each byte as a hex digit, or -1. */
const DIGITS = new Int8Array(256).map((_, byte) => "0123456789abcdef".indexOf(String.fromCharCode(byte).toLowerCase()));

/** The byte that two hex digits at `at` stand for, or a negative number. */
export const hexPairAt = (bytes: Uint8Array, at: number): number =>
  ((DIGITS[bytes[at] ?? 0] as number) << 4) | (DIGITS[bytes[at + 1] ?? 0] as number);

/** Turns each `%41` or `=41` into its byte. A mark without two hex digits stands for itself. */
export function unescapeBytes(input: Uint8Array, mark: "%" | "="): Bytes {
  const output = new Uint8Array(input.length);
  const markByte = mark.charCodeAt(0);
  let length = 0;
  for (let at = 0; at < input.length; at++) {
    const escaped = input[at] === markByte ? hexPairAt(input, at + 1) : -1;
    output[length++] = escaped < 0 ? (input[at] as number) : escaped;
    if (escaped >= 0) at += 2;
  }
  return output.subarray(0, length);
}

/** The reverse of `binaryString`. */
export const fromBinaryString = (text: string): Bytes =>
  new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));

export const base64 = (bytes: Uint8Array): string => btoa(binaryString(bytes));

export const base64url = (bytes: Uint8Array): string =>
  base64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

/** Undefined when the text is not base64. */
export function fromBase64(text: string): Bytes | undefined {
  try {
    return fromBinaryString(atob(text));
  } catch {
    return undefined;
  }
}

/** Takes the one canonical, unpadded encoding only, so that a signed value has no second form. */
export function fromBase64url(text: string): Bytes | undefined {
  const bytes = fromBase64(text.replaceAll("-", "+").replaceAll("_", "/"));
  return bytes && base64url(bytes) === text ? bytes : undefined;
}

/** As the body of a MIME part. */
export const base64Lines = (bytes: Uint8Array): string => base64(bytes).replace(/.{1,76}/g, "$&\r\n");
