import { PosternError } from "../../core/lib/errors.js";
import { type DuplicateStore, memoryStore } from "./duplicates.js";
import { ACCEPTED, deferred, type InboxResponse, responseToVerdict } from "./response.js";
import { reject } from "./verdict.js";

/** Longer than any time-out of the Worker's. A claim left by a crash holds its message up for this long. */
const CLAIM_SECONDS = 300;
/** Longer than the Worker or a sender waits between two attempts. */
const REJECTION_SECONDS = 24 * 3600;

const DUPLICATE: InboxResponse = { result: "duplicate", status: 200, text: "Already handled." };
const RUNNING: InboxResponse = { ...deferred("Another copy of this message is being handled."), isRunning: true };

interface Copy {
  route(): Promise<InboxResponse>;
  /** Whether the Worker has stopped waiting for this copy's response. */
  isAbandoned(): boolean;
  /** Runs a step whose failure is reported, and changes nothing else. */
  despiteFailure(step: () => unknown): Promise<void>;
}

/** Lets one copy of a delivery reach the mailboxes, and gives its verdict to the copies that follow. */
export class Once {
  readonly #ownRejections = memoryStore();
  /** The deliveries that this process is handling, and whether another copy of each has come meanwhile. */
  readonly #running = new Map<string, { isAwaited: boolean }>();

  async run(store: DuplicateStore, key: string, copy: Copy): Promise<InboxResponse> {
    const owner = crypto.randomUUID();
    const state = await store.claim(key, owner, CLAIM_SECONDS);
    if (state === "handled") return DUPLICATE;
    if (state === "running") {
      const running = this.#running.get(key);
      if (running) running.isAwaited = true;
      return RUNNING;
    }
    if (state !== "claimed") {
      throw new PosternError("configuration", `The duplicate store's claim() gave ${String(state)}.`, {
        hint: 'It must resolve to "claimed", "running" or "handled".',
      });
    }

    let response: InboxResponse | undefined;
    try {
      response = await this.#decide(keepsRejections(store) ? store : this.#ownRejections, key, copy);
      return response;
    } finally {
      // If the mailbox has run, its verdict stands even if the store fails now. The claim will expire.
      await copy.despiteFailure(() => (response === ACCEPTED ? store.complete(key) : store.release(key, owner)));
    }
  }

  /** A rejection is kept only until it is heard, and never completes the key: a replay must run the mailbox. */
  async #decide(store: Required<DuplicateStore>, key: string, copy: Copy): Promise<InboxResponse> {
    const unheard = await store.takeRejection(key);
    if (typeof unheard === "string") return responseToVerdict(reject(unheard));

    const running = { isAwaited: false };
    this.#running.set(key, running);
    const response = await copy.route().finally(() => this.#running.delete(key));
    if (response.result === "rejected" && (running.isAwaited || copy.isAbandoned())) {
      await copy.despiteFailure(() => store.saveRejection(key, response.text, REJECTION_SECONDS));
    }
    return response;
  }
}

const keepsRejections = (store: DuplicateStore): store is Required<DuplicateStore> =>
  typeof store.saveRejection === "function" && typeof store.takeRejection === "function";
