import type { AttemptRecord } from "../../../../core/admin/records.js";
import { backoffMs, HOUR, MINUTE } from "../../../../core/lib/time.js";
import { isUnreachable } from "../../../../core/protocol/diagnose.js";
import { type Attempt, recordedResult } from "../../../delivery/attempt.js";
import { TRIALS } from "../../timing.js";
import type { Database } from "../database.js";
import type { Messages } from "../messages.js";
import { LEASED, type MessageRow, WAITING } from "../schema.js";
import { triggerOf } from "../steps.js";
import type { Alerts } from "../upkeep/alerts.js";

export type TargetRow = {
  name: string;
  /** Failures in a row that speak against the target, and not against one message. */
  streak: number;
  failing_since: number | null;
  /** When it last failed, and on which message. Its answer is not copied here, so that it goes when that is deleted. */
  failed_at: number | null;
  failed_seq: number | null;
  /** When it last accepted or rejected a message. */
  answered_at: number | null;
  /** No retry starts before this. */
  next_at: number;
  /** The end of a pause that it asked for with a 429. */
  paused_until: number;
} & Record<AttemptRecord["result"], number>;

const DOWN_AFTER = 5;
const LONGEST_PAUSE = HOUR;
/** After this long an inbox itself gives up on a mailbox. */
const LONGEST_MAILBOX = 5 * MINUTE;
/** With no mail to try it with, nothing is known of a target that last failed longer ago than this. */
const STALE_MS = 15 * MINUTE;
/** Alarms come a little late, and may catch up on this much. */
const PACE_SLACK_MS = 250;

export const isDown = (target: TargetRow): boolean => target.streak >= DOWN_AFTER;

const hasFailedLately = ({ failed_at, failing_since }: TargetRow, now: number): boolean =>
  (failed_at ?? failing_since ?? 0) > now - STALE_MS;

/**
 * How each target is doing, and so how fast retries may go to it. While one is down its backlog waits, but for a
 * trial now and then that shows whether it is back. New mail is always tried at once.
 */
export class Health {
  constructor(
    private readonly db: Database,
    private readonly messages: Messages,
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

  /** The targets that are down, as far as anyone can still tell. */
  failing(now: number): TargetRow[] {
    return this.all().filter(
      (target) => isDown(target) && (hasFailedLately(target, now) || this.hasPending(target.name)),
    );
  }

  isKnownToBeDown(name: string, now: number): boolean {
    const target = this.get(name);
    return isDown(target) && hasFailedLately(target, now);
  }

  /** Whether it has just failed on some mail, and did so with an answer of its own. */
  answersWithFailures(name: string, now: number): boolean {
    const target = this.get(name);
    if (!isDown(target) && (target.failed_at ?? 0) < now - MINUTE) return false;
    const status = this.db.number(
      "SELECT status FROM attempts WHERE seq = ? ORDER BY number DESC LIMIT 1",
      target.failed_seq,
    );
    return status !== undefined && !isUnreachable(status);
  }

  /** When a target that is down gets its next trial. Undefined for any other. */
  trialAt(name: string): number | undefined {
    const target = this.get(name);
    return isDown(target) ? target.next_at : undefined;
  }

  hasPending(name: string): boolean {
    const inFlight = `${LEASED} AND status = 'pending' AND target = ?`;
    return [WAITING, inFlight].some((source) => this.db.first(`SELECT 1 FROM ${source} LIMIT 1`, name));
  }

  /** Learns from an attempt. True if it failed while the target takes other mail, so that the message is to blame. */
  observe(message: MessageRow, attempt: Attempt, now: number): boolean {
    if (attempt.fault && attempt.fault !== "app") return false;
    const target = this.get(message.target);
    target[recordedResult(attempt)]++;
    const isMessageToBlame = attempt.fault !== null && (target.answered_at ?? 0) > (message.failed_at ?? Infinity);
    if (attempt.isRunning) this.#noteRunning(target, message, attempt, now);
    else if (!attempt.fault) this.#recover(target, now);
    else if (!isMessageToBlame) this.#worsen(target, message, attempt, now);
    if (attempt.fault) Object.assign(target, { failed_at: now, failed_seq: message.seq });
    if (attempt.status === 429 && attempt.retryAfterMs) {
      target.paused_until = Math.max(target.paused_until, now + Math.min(attempt.retryAfterMs, LONGEST_PAUSE));
      target.next_at = Math.max(target.next_at, target.paused_until);
    }
    this.#save(target);
    return isMessageToBlame;
  }

  /** Books one retry against the target's rate. */
  pace(target: TargetRow, perMinute: number, now: number): void {
    target.next_at = Math.max(target.next_at, now - PACE_SLACK_MS) + 60_000 / perMinute;
    this.#save(target);
  }

  /** Lets the next retry go at once, since someone has asked for it or has changed the target's URL. */
  allowRetryNow(name: string): void {
    this.#save({ ...this.get(name), next_at: 0, paused_until: 0 });
  }

  /** Brings the next retry forward. If that gets through, the backlog follows. False if there is nothing to send. */
  retryNow(name: string, now: number): boolean {
    if (!this.hasPending(name)) return false;
    const next = this.db.first<MessageRow>(`SELECT * FROM ${WAITING} ORDER BY due_at LIMIT 1`, name);
    this.messages.apply(next, { kind: "retryAsked" }, now);
    this.allowRetryNow(name);
    return true;
  }

  /** For a target that has left the configuration, or is no longer posted to: its failures say nothing any more. */
  forget(target: TargetRow): void {
    this.alerts.forgetOutage(target.name);
    this.#save({ ...target, streak: 0, failing_since: null, next_at: 0, paused_until: 0 });
  }

  /** A mailbox that is still at work shows that the app is up, unless no mailbox has finished for too long. */
  #noteRunning(target: TargetRow, message: MessageRow, attempt: Attempt, now: number): void {
    const { failing_since, answered_at } = target;
    if (now - (failing_since ?? now) > LONGEST_MAILBOX) {
      this.#worsen(target, message, { ...attempt, verdict: null }, now);
      return;
    }
    this.#recover(target, now);
    Object.assign(target, { failing_since, answered_at });
  }

  #worsen(target: TargetRow, message: MessageRow, { verdict, startedAt }: Attempt, now: number): void {
    // An app that goes on turning one message away is up. It takes several messages, or silence, to show otherwise.
    const isRepeat = (message.failed_at ?? 0) >= (target.failing_since ?? Infinity);
    if (isRepeat && verdict !== null && !isDown(target)) return;
    target.streak++;
    target.failing_since ??= now;
    if (target.streak === DOWN_AFTER) this.alerts.targetDown(target.name, target.failing_since);
    // Only a trial puts the next one off. A steady flow of new mail would do so for ever, and a replay would hold up
    // the others that were asked for with it.
    if (target.streak === DOWN_AFTER || (isDown(target) && triggerOf(message) === "retry")) {
      target.next_at = Math.max(target.next_at, startedAt + backoffMs(TRIALS, target.streak - DOWN_AFTER + 1));
    }
  }

  #recover(target: TargetRow, now: number): void {
    if (isDown(target)) {
      // The backlog's waits were for an outage that is over.
      const waiting = this.db.all<MessageRow>(`SELECT * FROM ${WAITING} AND due_at > ? AND NOT held`, target.name, now);
      for (const row of waiting) this.messages.apply(row, { kind: "targetRecovered" }, now);
      this.alerts.targetUp(target.name, now);
      target.next_at = Math.max(Math.min(target.next_at, now), target.paused_until);
    }
    Object.assign(target, { streak: 0, failing_since: null, answered_at: now });
  }

  #save({ name, ...columns }: TargetRow): void {
    const assignments = Object.keys(columns).map((column) => `${column} = ?`);
    this.db.run(`UPDATE targets SET ${assignments} WHERE name = ?`, ...Object.values(columns), name);
  }
}
