// An isolate has 128 MB for all the messages that it is handling, and going over kills every one of them.
// So each message takes a share of a budget first, and waits its turn with its sender if there is none.
import { MiB } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";

const BUDGET = 64 * MiB;
/** However much one message needs, small mail can still pass beside it. */
const LARGEST_SHARE = 60 * MiB;

/** How long to wait before asking for a share again. */
export const MEMORY_WAIT_MS = 2000;

const held = new Map<Share, { bytes: number; expiresAt: number }>();

export class NoRoom extends PosternError {
  constructor() {
    super("server", "The Worker's memory is taken up by other large messages.");
  }
}

export class Share {
  /** An invocation that is killed runs no `finally`, so a share must also expire. */
  constructor(private readonly lifetimeMs: number) {}

  /** Takes the share, or changes its size. False if the budget has no room. */
  claim(needed: number): boolean {
    const now = Date.now();
    const bytes = Math.min(needed, LARGEST_SHARE);
    let total = bytes;
    for (const [share, claim] of held) {
      if (claim.expiresAt <= now) held.delete(share);
      else if (share !== this) total += claim.bytes;
    }
    if (total > BUDGET) return false;
    held.set(this, { bytes, expiresAt: now + this.lifetimeMs });
    return true;
  }

  /** As `claim`, but throws. */
  readonly reserve = (needed: number): void => {
    if (!this.claim(needed)) throw new NoRoom();
  };

  release(): void {
    held.delete(this);
  }
}
