import { MINUTE, within } from "../../../core/lib/time.js";
import type { Attempt, Outcome } from "../../delivery/attempt.js";
import { logError } from "../../log.js";
import type { Settings } from "../../settings.js";
import { BUCKET_PATIENCE_MS, backoffMs, LATE_WRITE_MS, probeGapMs, RUNNING_WAIT_MS } from "../timing.js";
import type { Alerts } from "./alerts.js";
import type { Database } from "./database.js";
import { type Health, isDown } from "./health.js";
import type { Messages } from "./messages.js";
import { LEASED, type MessageRow } from "./schema.js";
import { TRASH_RETRY_MS } from "./trash.js";

export interface Settlement {
  attempt: Attempt;
  outcome: Outcome;
  /** False if the write to R2 failed. */
  stored: boolean;
}

type LastAttempt = Partial<Attempt> & { isMessageToBlame?: boolean; columns?: Partial<MessageRow> };

/** The most that one alarm does of each chore. If there is more, the next alarm follows at once. */
const BATCH = 200;

const EXPIRING = "messages INDEXED BY expiring WHERE status = 'pending' AND lease IS NULL AND park_at IS NOT NULL";
const FINISHED = "messages INDEXED BY finished WHERE finished_at IS NOT NULL";

export const hasExpired = ({ finished_at }: MessageRow, { retentionMs }: Settings, now: number): boolean =>
  finished_at !== null && finished_at <= now - retentionMs;

/** Moves a message on from one status to the next: after an attempt, or when its time is up. */
export class Lifecycle {
  constructor(
    private readonly db: Database,
    private readonly messages: Messages,
    private readonly health: Health,
    private readonly alerts: Alerts,
  ) {}

  /** Records an attempt. False if its lease is gone, in which case the message is no longer the caller's. */
  settle(
    id: string,
    lease: string,
    { attempt, outcome, stored }: Settlement,
    settings: Settings,
    now: number,
  ): boolean {
    const row = this.messages.get(id);
    if (row?.lease !== lease) return false;
    const isMessageToBlame = this.health.observe(row, attempt, now);
    const columns = this.messages.addAttempt(row, attempt);
    if (attempt.fault === "app") columns.failed_at = now;
    if (!stored) this.messages.dropBytes(row, now + LATE_WRITE_MS);
    if (!stored || attempt.fault === "store") this.alerts.count("store", row.target, now);
    if (attempt.fault === "configuration") this.alerts.count("configuration", row.target, now);

    const { status, reason } = outcome;
    if (status === "pending") this.#queue(row, reason, settings, now, { ...attempt, isMessageToBlame, columns });
    else if (status === "parked") this.park(row, reason, now, columns);
    else this.messages.conclude(row, outcome, now, columns);
    return true;
  }

  park(row: MessageRow, reason: string | undefined, now: number, columns?: Partial<MessageRow>): void {
    this.messages.conclude(row, { status: "parked", reason }, now, columns);
    this.alerts.count("parked", row.target, now);
  }

  /** Takes back the messages whose attempt never reported, as after a crash. */
  async recover(bucket: R2Bucket, settings: Settings, now: number): Promise<void> {
    // If R2 cannot say, the bytes count as missing. The sender still has them, and must not be told that we do.
    const has = (key: string): Promise<boolean> =>
      within(BUCKET_PATIENCE_MS, "R2", bucket.head(key)).then(Boolean, () => false);
    const takeBack = async ({ id, lease, object_key, status }: MessageRow): Promise<void> => {
      const stored = status !== "receiving" || (await has(object_key ?? ""));
      const row = this.messages.get(id);
      if (row && row.lease === lease) this.db.transaction(() => this.#interrupt(row, stored, settings, now));
    };
    await Promise.all(this.#due(LEASED, "due_at", now, 20).map(takeBack));
  }

  /** Parks what has been retried for long enough. */
  giveUp(now: number): void {
    for (const row of this.#due(EXPIRING, "park_at", now)) {
      this.park(row, `Retries ran out. ${row.reason ?? ""}`.trim(), now);
    }
  }

  /** When `recover` and `giveUp` next have work. */
  nextTimes(): (number | undefined)[] {
    return [
      this.db.number(`SELECT min(due_at) FROM ${LEASED}`),
      this.db.number(`SELECT min(park_at) FROM ${EXPIRING}`),
    ];
  }

  /**
   * Deletes finished mail that has been kept for long enough. The bytes go before the record that names them, so only
   * those that are still linked, or that R2 fails to delete, cost rows in the trash.
   */
  async expire(bucket: R2Bucket, settings: Settings, now: number): Promise<void> {
    const rows = this.#due(FINISHED, "finished_at", now - settings.retentionMs);
    const keys = rows.flatMap((row) => (row.keep_until > now ? [] : (row.object_key ?? [])));
    const gone = new Set<string | null>(await deleteFrom(bucket, keys));
    this.db.transaction(() => {
      for (const { id } of rows) {
        // A redelivery may have taken the record over in the meantime.
        const row = this.messages.get(id);
        if (!row || !hasExpired(row, settings, now)) continue;
        if (gone.has(row.object_key)) row.object_key = null;
        this.messages.remove(row, Math.max(row.keep_until, now + TRASH_RETRY_MS));
      }
    });
  }

  nextExpiry({ retentionMs }: Settings): number | undefined {
    const finishedAt = this.db.number(`SELECT min(finished_at) FROM ${FINISHED}`);
    // Being a little late lets one alarm delete many messages.
    return finishedAt && finishedAt + retentionMs + Math.min(retentionMs / 100, 10 * MINUTE);
  }

  #due(source: string, column: keyof MessageRow, time: number, limit = BATCH): MessageRow[] {
    return this.db.all<MessageRow>(
      `SELECT * FROM ${source} AND ${column} <= ? ORDER BY ${column} LIMIT ?`,
      time,
      limit,
    );
  }

  #interrupt(row: MessageRow, stored: boolean, settings: Settings, now: number): void {
    const reason = "The attempt was cut short, so the app may or may not have the message.";
    if (!stored) this.messages.dropBytes(row, now + LATE_WRITE_MS);
    if (row.status === "pending" || (stored && row.spools)) this.#queue(row, reason, settings, now);
    else this.messages.conclude(row, { status: "deferred", reason }, now);
  }

  #queue(
    row: MessageRow,
    reason: string | undefined,
    { retryMs }: Settings,
    now: number,
    last: LastAttempt = {},
  ): void {
    const { kind, retryAfterMs = 0, isMessageToBlame = false, columns } = last;
    // Retries are found by target, so it must be listed even if no attempt has ever been settled.
    const target = this.health.get(row.target);
    const held = isMessageToBlame || retryAfterMs > 0;
    const failures = row.failures + Number(kind !== "running");
    let wait = kind === "running" ? RUNNING_WAIT_MS : backoffMs(failures, Math.random());
    // A target that is down needs a message for its next probe, however often that one has failed.
    if (isDown(target) && !held) wait = Math.min(wait, Math.max(Math.ceil(target.next_at - now), probeGapMs(1)));
    this.messages.conclude(row, { status: "pending", reason }, now, {
      ...columns,
      failures,
      due_at: now + Math.max(wait, Math.min(retryAfterMs, retryMs)),
      park_at: row.park_at ?? now + retryMs,
      held: Number(held),
    });
  }
}

/** Gives the keys that are known to be gone. */
async function deleteFrom(bucket: R2Bucket, keys: string[]): Promise<string[]> {
  try {
    if (keys.length > 0) await within(BUCKET_PATIENCE_MS, "R2", bucket.delete(keys));
    return keys;
  } catch (error) {
    logError("deleting", error);
    return [];
  }
}
