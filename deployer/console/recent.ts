/** Remembers the latest results, so that the work for a key is done once. Work that fails is forgotten. */
export class Recent<Result> {
  readonly #results = new Map<string, Promise<Result>>();

  constructor(private readonly kept: number) {}

  find(key: string): Promise<Result> | undefined {
    return this.#results.get(key);
  }

  once(key: string, work: () => Promise<Result>): Promise<Result> {
    const result = this.find(key) ?? work();
    result.catch(() => this.#results.delete(key));

    this.#results.delete(key);
    this.#results.set(key, result);
    for (const stale of [...this.#results.keys()].slice(0, -this.kept)) this.#results.delete(stale);
    return result;
  }
}
