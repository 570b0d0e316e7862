/**
 * Runs the work that arrives together in one turn of the event loop, which storage commits as one. A commit costs
 * more than all of a message's statements. Cloudflare holds each answer back until its commit is safe.
 */
export class Batch {
  #waiting: (() => void)[] = [];

  constructor(private readonly afterAll: () => void) {}

  /** Work that throws fails only its own caller. */
  add<T>(work: () => T): Promise<T> {
    if (this.#waiting.length === 0) setTimeout(() => this.#run(), 0);
    return new Promise((resolve, reject) => {
      this.#waiting.push(() => {
        try {
          resolve(work());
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
