import { MINUTE } from "../../../core/lib/time.js";
import type { Attempt, Outcome } from "../../delivery/attempt.js";
import type { Settings } from "../../settings.js";
import { BUCKET_PATIENCE_MS, backoffMs, LATE_WRITE_MS, probeGapMs, RUNNING_WAIT_MS, within } from "../timing.js";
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

type LastAttempt = Partial<Attempt> & { isMessageToBlame?: boolean };

/** The most that one alarm does of each chore. If there is more, the next alarm follows at once. */
const BATCH = 200;

const EXPIRING = "messages INDEXED BY expiring WHERE status = 'pending' AND lease IS NULL AND park_at IS NOT NULL";
const FINISHED = "messages INDEXED BY finished WHERE finished_at IS NOT NULL";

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
    this.messages.addAttempt(row, attempt);
    if (attempt.fault === "app") this.messages.update(row, { failed_at: now });
    if (!stored) this.messages.dropBytes(row, now + LATE_WRITE_MS);
    if (!stored || attempt.fault === "store") this.alerts.count("store", row.target, now);
    if (attempt.fault === "configuration") this.alerts.count("configuration", row.target, now);

    if (outcome.status === "pending") this.#queue(row, outcome.reason, settings, now, { ...attempt, isMessageToBlame });
    else if (outcome.status === "parked") this.park(row, outcome.reason, now);
    else this.messages.conclude(row, outcome, now);
    return true;
  }

  park(row: MessageRow, reason: string | undefined, now: number): void {
    this.messages.conclude(row, { status: "parked", reason }, now);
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

  /** Deletes finished mail that has been kept for long enough. Gives the keys of the bytes to delete at once. */
  expire({ retentionMs }: Settings, now: number): string[] {
    const rows = this.#due(FINISHED, "finished_at", now - retentionMs);
    const isLinked = (row: MessageRow): boolean => row.keep_until > now;
    for (const row of rows) this.messages.remove(row, isLinked(row) ? row.keep_until : now + TRASH_RETRY_MS);
    return rows.flatMap((row) => (isLinked(row) ? [] : (row.object_key ?? [])));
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
    const { kind, retryAfterMs = 0, isMessageToBlame = false } = last;
    // Retries are found by target, so it must be listed even if no attempt has ever been settled.
    const target = this.health.get(row.target);
    const held = isMessageToBlame || retryAfterMs > 0;
    const failures = row.failures + Number(kind !== "running");
    let wait = kind === "running" ? RUNNING_WAIT_MS : backoffMs(failures, Math.random());
    // A target that is down needs a message for its next probe, however often that one has failed.
    if (isDown(target) && !held) wait = Math.min(wait, Math.max(Math.ceil(target.next_at - now), probeGapMs(1)));
    this.messages.conclude(row, { status: "pending", reason }, now, {
      failures,
      due_at: now + Math.max(wait, Math.min(retryAfterMs, retryMs)),
      park_at: row.park_at ?? now + retryMs,
      held: Number(held),
    });
  }
}
