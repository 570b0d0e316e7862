// Ids that are too long for an address as text, but fit as the number that their characters spell.
import type { Bytes } from "../../core/lib/bytes.js";

export interface Packing {
  /** What it gives counts only if `unpack` turns that back into the same text. */
  pack(text: string): Bytes | undefined;
  unpack(bytes: Uint8Array): unknown;
}

const BASE_36 = "0123456789abcdefghijklmnopqrstuvwxyz";
const CROCKFORD = BASE_36.replace(/[ilou]/g, "");

function digitsOf(number: bigint, base: number): number[] {
  const digits: number[] = [];
  for (let rest = number; rest > 0n; rest /= BigInt(base)) digits.unshift(Number(rest % BigInt(base)));
  return digits;
}

const numberOf = (digits: number[], base: number): bigint =>
  digits.reduce((number, digit) => number * BigInt(base) + BigInt(digit), 0n);

const spelledIn = (alphabet: string, length: number): Packing => ({
  pack(text) {
    if (text.length !== length) return undefined;
    const digits = [...text].map((character) => alphabet.indexOf(character));
    return Uint8Array.from(digitsOf(numberOf(digits, alphabet.length), 256));
  },
  unpack: (bytes) =>
    digitsOf(numberOf([...bytes], 256), alphabet.length)
      .map((digit) => alphabet[digit])
      .join("")
      .padStart(length, alphabet[0]),
});

/** A token holds its packing's place, so new ones go at the end. */
export const ID_PACKINGS: Packing[] = [
  spelledIn(BASE_36.slice(0, 16), 24), // ObjectId
  spelledIn(CROCKFORD.toUpperCase(), 26), // ULID
  spelledIn(CROCKFORD, 26),
  spelledIn(BASE_36, 24), // cuid2
  spelledIn(BASE_36, 25), // cuid
  spelledIn(`${BASE_36}${BASE_36.slice(10).toUpperCase()}-_`, 21), // nanoid
];
