import type { Database } from "./database.js";

/**
 * The one way in which the ledger changes. Work that arrives together runs in one turn of the event loop, which storage
 * commits as one: a commit costs more than all of a message's statements. Cloudflare holds each answer back until its
 * commit is safe.
 */
export class Commits {
  #waiting: (() => void)[] = [];

  /** `afterAll` is part of the same commit, so that no change is ever saved without the alarm that it needs. */
  constructor(
    private readonly db: Pick<Database, "transaction">,
    private readonly afterAll: () => void,
  ) {}

  /** Work that throws is undone, and fails only its own caller. */
  add<T>(work: (now: number) => T): Promise<T> {
    if (this.#waiting.length === 0) setTimeout(() => this.#run(), 0);
    return new Promise((resolve, reject) => {
      this.#waiting.push(() => {
        try {
          resolve(this.db.transaction(() => work(Date.now())));
        } catch (error) {
          reject(error);
        }
      });
    });
  }

  #run(): void {
    for (const work of this.#waiting.splice(0)) work();
    this.afterAll();
  }
}
