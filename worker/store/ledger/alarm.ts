import { MINUTE, SECOND } from "../../../core/lib/time.js";
import { logError } from "../../log.js";

/** Cloudflare gives up on an alarm that keeps throwing, so the ledger catches its errors and sets the next itself. */
const AFTER_ERROR_MS = 10 * SECOND;
const LOST_AFTER_MS = MINUTE;
const STUCK_AFTER_MS = 5 * SECOND;

/** The ledger's one alarm, and the ways in which it is brought back when storage has failed. */
export class Alarm {
  /** Setting an alarm is billed as a write, so it is only ever moved earlier. */
  #at = Number.POSITIVE_INFINITY;
  #ringing = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `nextTimes` gives the time at which each part of the ledger next has work, if it has any. */
  constructor(
    private readonly storage: DurableObjectStorage,
    private readonly nextTimes: () => (number | undefined)[],
  ) {}

  /** Does the work that is due, and then sets the next alarm. */
  async ring(work: () => Promise<void>): Promise<void> {
    this.#ringing++;
    const failure = await work().then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    this.#ringing--;
    this.#at = Number.POSITIVE_INFINITY;
    if (failure) this.tryLater(failure.error);
    else this.schedule();
  }

  schedule(): void {
    // It would only be set for the work that is under way. If that is cut short, Cloudflare rings again by itself.
    if (this.#ringing > 0) return;
    try {
      this.#wakeAt(Math.min(...this.nextTimes().filter((time) => time !== undefined)));
    } catch (error) {
      this.tryLater(error);
    }
  }

  tryLater(error: unknown): void {
    logError("alarm", error);
    this.#wakeAt(Date.now() + AFTER_ERROR_MS);
  }

  /** After failed writes the runtime waits minutes before it rings again, and setting the alarm anew does not hurry it. */
  async ifStuck(ring: () => Promise<void>): Promise<void> {
    const at = await this.storage.getAlarm();
    if (at !== null && at < Date.now() - STUCK_AFTER_MS) await ring();
  }

  #wakeAt(time: number): void {
    const at = Math.max(Math.ceil(time), Date.now() + 1);
    const isLost = this.#at < Date.now() - LOST_AFTER_MS;
    if (at >= this.#at && !isLost) return;
    this.#at = at;
    void this.#set(at);
  }

  async #set(at: number): Promise<void> {
    try {
      await this.storage.setAlarm(at);
    } catch (error) {
      logError("scheduling", error);
      // When storage is full even this write fails, and only a timer in memory is left to try again.
      this.#at = Number.POSITIVE_INFINITY;
      this.#timer ??= setTimeout(() => {
        this.#timer = undefined;
        this.schedule();
      }, AFTER_ERROR_MS);
    }
  }
}
