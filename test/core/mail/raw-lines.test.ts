import { expect, test } from "vitest";
import { KiB } from "../../../core/lib/bytes.js";
import { findDash } from "../../../core/mail/raw-lines.js";

const EDGES = [0, 1, 2, 4, 8, 16, 32, 64, 96].flatMap((kib) => [0, 1, 2].map((more) => kib * KiB + more));

test.each(["A", "Aé", "\ufeffA", Buffer.of(0x41, 0xe2)])("findDash agrees with indexOf among %j", (filler) => {
  for (const dashAt of [...EDGES, 100 * KiB - 1, Infinity]) {
    const bytes = new Uint8Array(Buffer.alloc(100 * KiB, filler));
    // Leaps start only after a stretch of ASCII.
    bytes.fill(0x41, 0, 2 * KiB)[dashAt] = 0x2d;
    for (const from of [0, 1, 2, dashAt + 1]) expect(findDash(bytes, from)).toBe(bytes.indexOf(0x2d, from));
  }
});
