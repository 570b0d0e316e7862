import { createHash, randomBytes } from "node:crypto";
import { expect, test, vi } from "vitest";
import { MiB } from "../../../core/lib/bytes.js";
import { sha256Hex } from "../../../core/lib/crypto.js";

test("large input hashes alike in place in Node, and where there is only Web Crypto", async () => {
  const bytes = randomBytes(2 * MiB).subarray(3, -5);
  const expected = createHash("sha256").update(bytes).digest("hex");
  const digest = vi.spyOn(crypto.subtle, "digest");
  expect([await sha256Hex(bytes), digest.mock.calls.length]).toEqual([expected, 0]);
  vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
  expect([await sha256Hex(bytes), digest.mock.calls.length]).toEqual([expected, 1]);
});
