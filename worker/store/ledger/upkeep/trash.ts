import type { Env } from "../../../env.js";
import { deleteBytes, MOST_DELETED } from "../../bytes.js";
import { DELETING_RETRY_MS } from "../../timing.js";
import type { Database } from "../database.js";

/** Bytes that no record names any more. A key stays listed until they are deleted, so that none is left behind. */
export class Trash {
  constructor(private readonly db: Database) {}

  add(objectKey: string, dueAt: number, owner: number | null): void {
    this.db.run("INSERT OR REPLACE INTO trash VALUES (?, ?, ?)", objectKey, dueAt, owner);
  }

  nextAt(): number | undefined {
    return this.db.number("SELECT min(due_at) FROM trash");
  }

  async empty(env: Env, now: number): Promise<void> {
    // Put off first, so that a failure is tried again in a while and not at once.
    const keys = this.db
      .all<{ object_key: string }>(
        `UPDATE trash SET due_at = ? WHERE object_key IN (SELECT object_key FROM trash WHERE due_at <= ? LIMIT ?)
         RETURNING object_key`,
        now + DELETING_RETRY_MS,
        now,
        MOST_DELETED,
      )
      .map((row) => row.object_key);
    await deleteBytes(env, keys);
    for (const key of keys) this.db.run("DELETE FROM trash WHERE object_key = ?", key);
  }
}
