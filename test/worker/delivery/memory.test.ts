import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { MiB } from "../../../core/lib/bytes.js";
import { NoRoom, Reservation } from "../../../worker/delivery/memory.js";

afterEach(() => vi.useRealTimers());

function reservation(purpose = {}) {
  const made = new Reservation({ target: "a", lifetimeMs: 35_000, ...purpose });
  onTestFinished(() => made.release());
  return made;
}

/** How many of a run of equal messages get a reservation. */
const admitted = (count, size, purpose = {}) =>
  Array.from({ length: count }).filter(() => reservation(purpose).claim(size)).length;

test("a reservation that is never released expires", () => {
  vi.useFakeTimers();
  const [killed, next] = [reservation(), reservation()];
  expect(killed.claim(50 * MiB)).toBe(true);
  vi.advanceTimersByTime(34_999);
  expect(next.claim(25 * MiB)).toBe(false);
  vi.advanceTimersByTime(1);
  expect(next.claim(25 * MiB)).toBe(true);
});

test("a message that needs more than the budget runs alone, beside small ones", () => {
  const [huge, small, large] = [reservation(), reservation(), reservation()];
  expect([huge.claim(100 * MiB), small.claim(MiB), large.claim(10 * MiB)]).toEqual([true, true, false]);
  huge.release();
  expect(large.claim(10 * MiB)).toBe(true);
});

test.each([2, 16, 26])("targets that hang on messages of %i MiB leave room for the next target", (size) => {
  for (const target of ["slow", "slower"]) admitted(40, size * MiB, { target });
  expect(reservation({ target: "healthy" }).claim(2 * MiB)).toBe(true);
});

test("a drain leaves half the budget to new mail", () => {
  expect(admitted(6, 16 * MiB, { isRetry: true })).toBe(2);
  expect(reservation({ target: "b" }).claim(26 * MiB)).toBe(true);
});

test("the peak of parsing is reserved, until the reservation shrinks", () => {
  const [first, second] = [reservation(), reservation()];
  expect([first.claim(14 * MiB, 100 * MiB), second.claim(14 * MiB, 100 * MiB)]).toEqual([true, false]);
  expect([first.claim(14 * MiB), second.claim(14 * MiB, 100 * MiB)]).toEqual([true, true]);
});

test("a message waits briefly for room", async () => {
  vi.useFakeTimers();
  const purpose = reservation();
  purpose.claim(60 * MiB);
  const refused = reservation()
    .reserve(10 * MiB)
    .catch((error) => error);
  await vi.advanceTimersByTimeAsync(5100);
  expect(await refused).toBeInstanceOf(NoRoom);

  const waiting = reservation().reserve(10 * MiB);
  await vi.advanceTimersByTimeAsync(1000);
  purpose.release();
  await vi.advanceTimersByTimeAsync(100);
  await expect(waiting).resolves.toBeUndefined();
});
