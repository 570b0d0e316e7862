// What a test starts ends with it, unless it was started to be shared.
import { afterAll, onTestFinished } from "vitest";

type Cleanup = () => void;

let sharedCleanups: Cleanup[] | undefined;

export const whenFinished = (cleanup: Cleanup) =>
  sharedCleanups ? void sharedCleanups.push(cleanup) : onTestFinished(cleanup);

/** Runs `start` for the first test that asks. The apps, folders and commands that it starts last as long as the file. */
export function shared<T>(start: () => Promise<T>): () => Promise<T> {
  const cleanups: Cleanup[] = [];
  afterAll(() => {
    for (const cleanup of cleanups.reverse()) cleanup();
  });
  let started: Promise<T> | undefined;
  return () => {
    if (started) return started;
    sharedCleanups = cleanups;
    started = start().finally(() => {
      sharedCleanups = undefined;
    });
    return started;
  };
}
