// Spans of time, in milliseconds, and waiting for one.
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

/** Waits that double each time. */
export interface Backoff {
  firstMs: number;
  longestMs?: number;
}

/**
 * The wait after the nth failure. `jitter`, a random number from 0 to 1, moves it by up to a quarter either way, so
 * that callers who failed together do not come back together.
 */
export const backoffMs = (
  { firstMs, longestMs = Number.POSITIVE_INFINITY }: Backoff,
  n: number,
  jitter = 0.5,
): number => Math.round(Math.min(firstMs * 2 ** (n - 1), longestMs) * (0.75 + jitter / 2));

/** Ends early, and without an error, if the signal is aborted. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, signal?.aborted ? 0 : milliseconds);
    signal?.addEventListener("abort", end);
  });
}

export class TimedOut extends Error {}

/** Rejects with `TimedOut` if the work takes too long. The work itself cannot be stopped, and may still take effect. */
export function within<T>(milliseconds: number, what: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new TimedOut(`${what} took over ${milliseconds / SECOND} s.`)), milliseconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
