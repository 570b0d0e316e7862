import { MINUTE } from "../../../core/lib/time.js";
import type { Database } from "./database.js";

/** The most keys that R2 deletes in one call. */
const BATCH = 1000;
export const TRASH_RETRY_MS = MINUTE;

/** Objects that are to be deleted from R2. A key stays listed until that has worked, so that none is orphaned. */
export class Trash {
  constructor(private readonly db: Database) {}

  add(objectKey: string | null, dueAt: number): void {
    if (objectKey) this.db.run("INSERT OR REPLACE INTO trash VALUES (?, ?)", objectKey, dueAt);
  }

  nextAt(): number | undefined {
    return this.db.number("SELECT min(due_at) FROM trash");
  }

  async empty(bucket: R2Bucket, now: number): Promise<void> {
    // Put off first, so that a failure is tried again in a while and not at once.
    const keys = this.db
      .all<{ object_key: string }>(
        `UPDATE trash SET due_at = ? WHERE object_key IN (SELECT object_key FROM trash WHERE due_at <= ? LIMIT ?)
         RETURNING object_key`,
        now + TRASH_RETRY_MS,
        now,
        BATCH,
      )
      .map((row) => row.object_key);
    if (keys.length === 0) return;
    await bucket.delete(keys);
    for (const key of keys) this.db.run("DELETE FROM trash WHERE object_key = ?", key);
  }
}
