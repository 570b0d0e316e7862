import { MINUTE } from "../../../../core/lib/time.js";
import type { Env } from "../../../env.js";
import { logError } from "../../../log.js";
import { settingsOf } from "../../../settings.js";
import { deleteBytes } from "../../bytes.js";
import type { LedgerParts } from "../parts.js";
import type { MessageRow } from "../schema.js";

/** The most that one alarm deletes. If there is more, the next alarm follows at once. */
const MOST_AT_ONCE = 200;

const FINISHED = "messages INDEXED BY finished WHERE finished_at IS NOT NULL";

export const hasExpired = ({ finished_at }: MessageRow, env: Env, now: number): boolean =>
  finished_at !== null && finished_at <= now - settingsOf(env).retentionMs;

/** Deletes finished mail when `retention_days` is over. */
export class Expiry {
  constructor(private readonly parts: LedgerParts) {}

  nextAt(): number | undefined {
    const { retentionMs } = settingsOf(this.parts.env);
    const finishedAt = this.parts.db.number(`SELECT min(finished_at) FROM ${FINISHED}`);
    // Being a little late lets one alarm delete many messages.
    return finishedAt && finishedAt + retentionMs + Math.min(retentionMs / 100, 10 * MINUTE);
  }

  /** The bytes go before their record, so only those that are still linked, or fail to go, cost rows in the trash. */
  async run(now: number): Promise<void> {
    const { db, messages, commits, env } = this.parts;
    const query = `SELECT * FROM ${FINISHED} AND finished_at <= ? ORDER BY finished_at LIMIT ?`;
    const rows = db.all<MessageRow>(query, now - settingsOf(env).retentionMs, MOST_AT_ONCE);
    if (rows.length === 0) return;
    const gone = new Set(rows.flatMap((row) => (row.keep_until > now ? [] : (row.object_key ?? []))));
    await deleteBytes(env, [...gone]).catch((error) => {
      logError("deleting", error);
      gone.clear();
    });
    await commits.add(() => {
      for (const { id } of rows) {
        // A redelivery may have taken the record over in the meantime.
        const row = messages.get(id);
        if (!row || !hasExpired(row, env, now)) continue;
        messages.apply(row, { kind: "expired", bytesAreGone: gone.has(row.object_key ?? "") }, now);
      }
    });
  }
}
