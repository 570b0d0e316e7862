import type { MessageFilter } from "../../../core/admin/records.js";
import { unlessGone } from "../../../core/client/api.js";
import type { AdminClient } from "../../../core/client/client.js";
import { JUST_BEFORE_MS } from "../../../core/client/wait.js";
import { type Backoff, backoffMs, pause, SECOND } from "../../../core/lib/time.js";
import { isForAgent, readThread } from "./reading.js";

/** Slower than a test's, since an agent may wait all day, and the free plan counts every request. */
const POLLING: Backoff = { firstMs: 250, longestMs: 5 * SECOND };
const NONE = "No mail has come yet. Call again to go on waiting. list_mail finds older mail.";

/** Gives each message that arrives once. Unlike `waitFor`, it keeps its place, however long it is between two calls. */
export class Arrivals {
  readonly #given = new Set<string>();
  /** Shortly before the first call, by the Worker's clock. */
  #start: string | undefined;
  /** For each filter, a time before which it has nothing more to give, so that a look costs no more as mail piles up. */
  readonly #places = new Map<string, string>();

  constructor(private readonly client: AdminClient) {}

  async next(filter: MessageFilter, timeoutMs: number, signal: AbortSignal): Promise<object> {
    const deadline = Date.now() + timeoutMs;
    for (let looks = 1; ; looks++) {
      const message = await this.#look(filter, signal);
      if (message) return { message };
      if (Date.now() >= deadline) return { message: null, notes: [NONE] };
      await pause(Math.min(backoffMs(POLLING, looks), deadline - Date.now()), signal);
      signal.throwIfAborted();
    }
  }

  async #look(filter: MessageFilter, signal: AbortSignal): Promise<object | undefined> {
    const { client } = this;
    const key = JSON.stringify(filter);
    this.#start ??= justBefore((await client.list({ limit: 1 })).asOf);
    const since = this.#places.get(key) ?? this.#start;
    const { messages, asOf } = await client.list({ ...filter, done: false, since, limit: Number.POSITIVE_INFINITY });
    const waiting = messages.filter((record) => isForAgent(record) && !this.#given.has(record.id)).reverse();
    if (waiting.length === 0) this.#places.set(key, justBefore(asOf));

    for (const record of waiting) {
      const message = (await readThread(client, { id: record.id, offset: 0 }).catch(unlessGone))?.messages[0];
      // Nobody gets the answer to a call that was given up, and another call may have taken this one meanwhile.
      signal.throwIfAborted();
      if (!message || this.#given.has(record.id)) continue;
      this.#given.add(record.id);
      return message;
    }
    return undefined;
  }
}

const justBefore = (time = new Date().toISOString()): string =>
  new Date(Date.parse(time) - JUST_BEFORE_MS).toISOString();
