// An isolate has 128 MB for all the messages that it is handling, and going over kills every one of them.
// So each message reserves part of a budget first, and stays with its sender, or in the store, if there is none.

import { MiB } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import { pause } from "../../core/lib/time.js";

/** For what is held while apps answer. */
const BUDGET = 64 * MiB;
/** For the same, together with the brief peaks of parsing. */
const CEILING = 120 * MiB;
/** Large messages leave this much of the budget free, so that small mail can always pass beside them. */
const SMALL = 4 * MiB;

/** The longest that a message waits for room. */
export const MEMORY_WAIT_MS = 5000;
/** When to ask again, for whatever need not hold a sender or any memory meanwhile. */
export const MEMORY_RETRY_MS = 2000;
const POLL_MS = 25;

interface Claim {
  held: number;
  peak: number;
  expiresAt: number;
}

/** What the memory is for. */
interface Purpose {
  /** Undefined when there is no other target to leave room for. */
  target: string | undefined;
  isRetry?: boolean;
  /** An invocation that is killed runs no `finally`, so a reservation must also expire. */
  lifetimeMs: number;
}

const claims = new Map<Purpose, Claim>();

export class NoRoom extends PosternError {
  constructor() {
    super("server", "The Worker's memory is taken up by other large messages.");
  }
}

/** One message's part of the budget. */
export class Reservation {
  constructor(private readonly purpose: Purpose) {}

  /** Reserves `bytes`, in place of what it had. `peak` is the most that it needs for a moment. False if there is no room. */
  claim(bytes: number, peak = 0): boolean {
    const now = Date.now();
    for (const [purpose, { expiresAt }] of claims) if (expiresAt <= now) claims.delete(purpose);
    const held = Math.min(bytes, BUDGET - SMALL);
    const wanted = { held, peak: Math.max(peak, held), expiresAt: now + this.purpose.lifetimeMs };
    const had = claims.get(this.purpose);
    const shrinks = had && wanted.held <= had.held && wanted.peak <= had.peak;
    if (!shrinks && !hasRoom(this.purpose, wanted)) return false;
    claims.set(this.purpose, wanted);
    return true;
  }

  /** As `claim`, but waits briefly for room, and throws if none comes. */
  readonly reserve = async (bytes: number, peak?: number): Promise<void> => {
    // Messages that each wait for the other's memory must not give up together: the first to leave lets the rest in.
    const deadline = Date.now() + MEMORY_WAIT_MS * (1 - Math.random() / 3);
    // Polled, since workerd ends a request that waits on nothing but another request's promise.
    while (!this.claim(bytes, peak)) {
      if (Date.now() >= deadline) throw new NoRoom();
      await pause(POLL_MS);
    }
  };

  release(): void {
    claims.delete(this.purpose);
  }
}

const sum = (sizes: number[]): number => sizes.reduce((total, size) => total + size, 0);

function hasRoom(purpose: Purpose, wanted: Claim): boolean {
  const all = [...new Map(claims).set(purpose, wanted)];
  const free = BUDGET - sum(all.map(([, { held }]) => held));
  /** Beyond its few largest messages, a group holds no more than it leaves free for everything else. */
  const isFair = (largest: number, isInGroup: (other: Purpose) => boolean | undefined): boolean => {
    const sizes = all.flatMap(([other, { held }]) => (isInGroup(other) ? held : []));
    return sum(sizes.sort((a, b) => b - a).slice(largest)) <= free;
  };
  return (
    free >= (wanted.held > SMALL ? SMALL : 0) &&
    sum(all.map(([, { peak }]) => peak)) <= CEILING &&
    (!purpose.target || isFair(2, ({ target }) => target === purpose.target)) &&
    // A retry can wait more easily than a sender can.
    (!purpose.isRetry || isFair(1, ({ isRetry }) => isRetry))
  );
}
