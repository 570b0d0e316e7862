// RFC 4648 base32, unpadded and in lower case: the densest standard encoding that survives a change of case.
import type { Bytes } from "../../core/lib/bytes.js";

const ALPHABET = "abcdefghijklmnopqrstuvwxyz234567";

const bitsOf = (values: readonly number[], width: number): string =>
  values.map((value) => value.toString(2).padStart(width, "0")).join("");

export function base32(bytes: Uint8Array): string {
  const groups = bitsOf([...bytes], 8).match(/.{1,5}/g) ?? [];
  return groups.map((group) => ALPHABET[Number.parseInt(group.padEnd(5, "0"), 2)]).join("");
}

/** Takes the one canonical encoding only, so that no changed character goes unnoticed. */
export function fromBase32(text: string): Bytes | undefined {
  const values = [...text].map((character) => ALPHABET.indexOf(character));
  const bytes = Uint8Array.from(bitsOf(values, 5).match(/.{8}/g) ?? [], (group) => Number.parseInt(group, 2));
  return base32(bytes) === text ? bytes : undefined;
}
