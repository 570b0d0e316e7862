import { afterEach, expect, test, vi } from "vitest";
import { MiB } from "../../../core/lib/bytes.js";
import { Share } from "../../../worker/delivery/memory.js";

afterEach(() => vi.useRealTimers());

test("a share that is never released expires", () => {
  vi.useFakeTimers();
  const [killed, next] = [new Share(35_000), new Share(35_000)];
  expect(killed.claim(50 * MiB)).toBe(true);
  vi.advanceTimersByTime(34_999);
  expect(next.claim(25 * MiB)).toBe(false);
  vi.advanceTimersByTime(1);
  expect(next.claim(25 * MiB)).toBe(true);
  next.release();
});

test("a message that needs more than the budget runs alone, beside small ones", () => {
  const [huge, small, large] = [new Share(60_000), new Share(60_000), new Share(60_000)];
  expect([huge.claim(100 * MiB), small.claim(MiB), large.claim(10 * MiB)]).toEqual([true, true, false]);
  huge.release();
  expect(large.claim(10 * MiB)).toBe(true);
});
