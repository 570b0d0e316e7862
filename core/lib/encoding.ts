// Bytes as hex and as base64.
import { type Bytes, binaryString } from "./bytes.js";

export const hex = (bytes: Uint8Array): string =>
  bytes.reduce((text, byte) => text + byte.toString(16).padStart(2, "0"), "");

export const base64 = (bytes: Uint8Array): string => btoa(binaryString(bytes));

export const base64url = (bytes: Uint8Array): string =>
  base64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

/** Undefined when the text is not base64. */
export function fromBase64(text: string): Bytes | undefined {
  try {
    return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  } catch {
    return undefined;
  }
}

/** Takes the one canonical, unpadded encoding only, so that a signed value has no second form. */
export function fromBase64url(text: string): Bytes | undefined {
  const bytes = fromBase64(text.replaceAll("-", "+").replaceAll("_", "/"));
  return bytes && base64url(bytes) === text ? bytes : undefined;
}
