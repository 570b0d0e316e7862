/**
 * Remembers which deliveries are being handled, and which have been. Put it on your database when the app runs as
 * more than one process, or must remember across a restart.
 */
export interface DuplicateStore {
  /**
   * In one atomic step: if the key is unknown or its claim has expired, claim it for `owner` for so many seconds and
   * answer `"claimed"`. Otherwise say what state it is in.
   */
  claim(key: string, owner: string, seconds: number): Promise<"claimed" | "running" | "handled">;
  /** Marks the key as handled, whoever holds it. */
  complete(key: string): Promise<void>;
  /** Forgets the key, if `owner` still holds it and it is not handled. */
  release(key: string, owner: string): Promise<void>;
  /**
   * Keeps, for so many seconds, a rejection that came after the Worker had stopped waiting. Without this and
   * `takeRejection`, it is kept in the memory of one process, and another process runs the mailbox again.
   */
  saveRejection?(key: string, reason: string, seconds: number): Promise<void>;
  /** Gives the reason that was saved, unless it has expired, and forgets it. */
  takeRejection?(key: string): Promise<string | undefined>;
}

/** The default store: the newest `capacity` deliveries of this process, in a few megabytes. */
export function memoryStore(capacity = 50_000): Required<DuplicateStore> {
  const claims = new Map<string, { owner: string; expiresAt: number }>();
  const handled = new Set<string>();
  const rejections = new Map<string, { reason: string; expiresAt: number }>();
  const dropOldest = (keys: Map<string, unknown> | Set<string>): void => {
    if (keys.size > capacity) keys.delete(keys.keys().next().value ?? "");
  };
  return {
    async claim(key, owner, seconds) {
      if (handled.has(key)) return "handled";
      if ((claims.get(key)?.expiresAt ?? 0) > Date.now()) return "running";
      dropOldest(claims.set(key, { owner, expiresAt: Date.now() + seconds * 1000 }));
      return "claimed";
    },
    async complete(key) {
      claims.delete(key);
      dropOldest(handled.add(key));
    },
    async release(key, owner) {
      if (claims.get(key)?.owner === owner) claims.delete(key);
    },
    async saveRejection(key, reason, seconds) {
      dropOldest(rejections.set(key, { reason, expiresAt: Date.now() + seconds * 1000 }));
    },
    async takeRejection(key) {
      const saved = rejections.get(key);
      rejections.delete(key);
      return saved && saved.expiresAt > Date.now() ? saved.reason : undefined;
    },
  };
}
