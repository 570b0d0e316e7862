import type { Attempt } from "../../delivery/attempt.js";
import { HOUR, probeGapMs } from "../timing.js";
import type { Alerts } from "./alerts.js";
import type { Database } from "./database.js";
import { resultOf, triggerOf } from "./messages.js";
import type { MessageRow } from "./schema.js";

export type TargetRow = {
  name: string;
  /** Failures in a row. */
  streak: number;
  failing_since: number | null;
  /** When it last accepted or rejected a message. */
  answered_at: number | null;
  /** No retry starts before this. */
  next_at: number;
  accepted: number;
  rejected: number;
  failed: number;
};

const DOWN_AFTER = 5;
const LONGEST_PAUSE = HOUR;
/** Alarms come a little late, and may catch up on this much. */
const PACE_SLACK_MS = 250;

export const isDown = (target: TargetRow): boolean => target.streak >= DOWN_AFTER;

/** How each target is doing, and so how fast retries may go to it. New mail is always tried at once. */
export class Health {
  constructor(
    private readonly db: Database,
    private readonly alerts: Alerts,
  ) {}

  all(): TargetRow[] {
    return this.db.all<TargetRow>("SELECT * FROM targets");
  }

  get(name: string): TargetRow {
    const known = this.db.first<TargetRow>("SELECT * FROM targets WHERE name = ?", name);
    if (known) return known;
    this.db.run("INSERT INTO targets (name) VALUES (?)", name);
    return this.get(name);
  }

  /** Learns from an attempt. True if it failed through the message's own fault, and not the target's. */
  observe(message: MessageRow, attempt: Attempt, now: number): boolean {
    if (attempt.fault === "memory" || attempt.fault === "message") return false;
    const target = this.get(message.target);
    const result = resultOf(attempt);
    target[result]++;
    // The target has taken other mail since this message last failed.
    const isMessageToBlame =
      result === "failed" && message.failed_at !== null && (target.answered_at ?? 0) > message.failed_at;
    if (result !== "failed") this.#recover(target, now);
    else if (!isMessageToBlame) this.#worsen(target, triggerOf(message) === "retry", now);
    if (attempt.status === 429 && attempt.retryAfterMs) {
      target.next_at = Math.max(target.next_at, now + Math.min(attempt.retryAfterMs, LONGEST_PAUSE));
    }
    this.#save(target);
    return isMessageToBlame;
  }

  /** Books one retry against the target's rate. */
  pace(target: TargetRow, perMinute: number, now: number): void {
    target.next_at = Math.max(target.next_at, now - PACE_SLACK_MS) + 60_000 / perMinute;
    this.#save(target);
  }

  /** Someone has asked for a replay, and should not have to wait for the next probe. */
  open(name: string): void {
    this.#save({ ...this.get(name), next_at: 0 });
  }

  /** A target that has left the configuration will never answer again, and is no longer down. */
  retireAllBut(names: readonly string[], now: number): void {
    for (const target of this.all().filter((known) => isDown(known) && !names.includes(known.name))) {
      this.#recover(target, now);
      this.#save(target);
    }
  }

  #worsen(target: TargetRow, isRetry: boolean, now: number): void {
    target.streak++;
    target.failing_since ??= now;
    if (target.streak === DOWN_AFTER) this.alerts.targetDown(target.name, target.failing_since);
    // Only a probe puts the next one off. A steady flow of new mail would do so for ever, and a replay would hold up
    // the others that were asked for with it.
    if (target.streak === DOWN_AFTER || (isDown(target) && isRetry)) {
      target.next_at = Math.max(target.next_at, now + probeGapMs(target.streak - DOWN_AFTER + 1));
    }
  }

  #recover(target: TargetRow, now: number): void {
    if (isDown(target)) {
      // The backlog's waits were for an outage that is over.
      this.db.run(
        `UPDATE messages INDEXED BY waiting SET due_at = ?1
         WHERE status = 'pending' AND lease IS NULL AND target = ?2 AND due_at > ?1 AND held = 0`,
        now,
        target.name,
      );
      this.alerts.targetUp(target.name);
      target.next_at = Math.min(target.next_at, now);
    }
    Object.assign(target, { streak: 0, failing_since: null, answered_at: now });
  }

  #save({ name, streak, failing_since, answered_at, next_at, accepted, rejected, failed }: TargetRow): void {
    this.db.run(
      `UPDATE targets SET (streak, failing_since, answered_at, next_at, accepted, rejected, failed) =
       (?, ?, ?, ?, ?, ?, ?) WHERE name = ?`,
      ...[streak, failing_since, answered_at, next_at, accepted, rejected, failed, name],
    );
  }
}
