import { randomHex } from "../../../core/lib/crypto.js";
import { HOUR, SECOND } from "../../../core/lib/time.js";
import type { LeaseName, Notice } from "../../../core/protocol/pull.js";
import { type Attempt, type AttemptResult, type Outcome, outcomeOf, outcomeOfRetry } from "../../delivery/attempt.js";
import { LISTENER_GONE, STILL_AT_WORK } from "../../delivery/pulled.js";
import { logMail, type Result } from "../../log.js";
import type { Settings } from "../../settings.js";
import { leaseMs } from "../timing.js";
import type { Database } from "./database.js";
import { type Health, isDown, type TargetRow } from "./health.js";
import type { Lifecycle } from "./lifecycle.js";
import { type Messages, triggerOf } from "./messages.js";
import type { Queue } from "./queue.js";
import { LEASED, type MessageRow } from "./schema.js";

/** A mailbox that hangs would otherwise keep its message from ever being retried or parked. */
const LONGEST_HOLD_MS = HOUR;

/** Who asks: a listener's socket or a plain request, with the pull targets that its token opens. */
export interface Holder {
  name: string;
  targets: string[];
}

/** Attempts that listeners make. Each is a lease in the record, so it outlasts hibernation and restarts. */
export class Pulls {
  constructor(
    private readonly parts: { db: Database; messages: Messages; health: Health; lifecycle: Lifecycle; queue: Queue },
    private readonly settings: () => Settings,
  ) {}

  /** The pending message that is next for any of these targets. */
  nextDue(targets: string[], now: number): MessageRow | undefined {
    const { queue } = this.parts;
    for (;;) {
      const due = this.#open(targets).flatMap((target) => queue.next(target, now) ?? []);
      const [row] = due.sort((one, other) => (one.due_at ?? 0) - (other.due_at ?? 0));
      if (!row || queue.appFor(row, this.settings(), now)) return row;
    }
  }

  nextTimes(targets: string[]): (number | undefined)[] {
    return this.#open(targets).map((target) => this.parts.queue.nextAt(target));
  }

  /** Begins an attempt. Mail that is just arriving has a lease already, which passes to the holder. */
  lend(row: MessageRow, { name }: Holder, now: number): Notice {
    const { id, sender, recipient, size, replay_nonce } = row;
    const terms = { lease: row.lease ?? randomHex(8), leaseMs: this.#leaseMs(row), keepMs: 0 };
    this.parts.messages.lease(row, terms, now, { listener: name, leased_at: now });
    const envelope = { from: sender, to: recipient };
    return { id, lease: terms.lease, envelope, size, replay: replay_nonce, leaseSeconds: terms.leaseMs / SECOND };
  }

  /** Undefined if the lease is over, or is for another token's target. */
  find({ id, lease }: LeaseName, targets: string[]): MessageRow | undefined {
    const row = this.parts.messages.get(id);
    return row?.lease === lease && row.listener && targets.includes(row.target) ? row : undefined;
  }

  heldBy({ name }: Holder): MessageRow[] {
    return this.parts.db.all<MessageRow>(`SELECT * FROM ${LEASED} AND listener = ?`, name);
  }

  /** How many leases each holder has. */
  loads(): Map<string, number> {
    const query = `SELECT listener, count(*) AS count FROM ${LEASED} AND listener IS NOT NULL GROUP BY listener`;
    const rows = this.parts.db.all<{ listener: string; count: number }>(query);
    return new Map(rows.map(({ listener, count }) => [listener, count]));
  }

  /** The lease also passes to this holder, who may have connected anew. */
  extend(row: MessageRow, { name }: Holder, now: number): boolean {
    if (now - (row.leased_at ?? 0) > LONGEST_HOLD_MS) return false;
    this.parts.messages.update(row, { due_at: now + this.#leaseMs(row), listener: name });
    return true;
  }

  /** Ends an attempt. */
  settle(row: MessageRow, result: AttemptResult, now: number): Result {
    const { id, recipient, size, target } = row;
    const attempt = timed(result, row, now);
    const trigger = triggerOf(row);
    const outcome = trigger === "smtp" ? outcomeOf(attempt, "spool", true) : outcomeOfRetry(attempt);
    this.parts.lifecycle.settle(id, row.lease ?? "", { attempt, outcome, stored: true }, this.settings(), now);
    // The Worker logs an arrival itself.
    if (trigger !== "smtp")
      logMail({ trigger, recipient, size, target, durationMs: attempt.durationMs }, { id, outcome, attempt });
    return { outcome, attempt };
  }

  /** Takes a message over from its sender, with no verdict yet. A listener that has it in hand keeps its lease. */
  spool(row: MessageRow, now: number): Result {
    const { lease, due_at, listener } = row;
    if (!listener) return this.#keep(row, undefined, { due_at: now }, now);
    return this.#keep(row, timed(STILL_AT_WORK, row, now), { lease, due_at, listener }, now);
  }

  /** A listener that leaves says nothing of its target's health, so its lease just runs out, as a silent one's does. */
  abandon(row: MessageRow, now: number): Result {
    return this.#keep(row, timed(LISTENER_GONE, row, now), { lease: row.lease, due_at: now }, now);
  }

  #keep(row: MessageRow, attempt: Attempt | undefined, wait: Partial<MessageRow>, now: number): Result {
    const { messages, health } = this.parts;
    const outcome: Outcome = { status: "pending", reason: attempt?.answer ?? "It is waiting for a listener." };
    const columns = { ...wait, ...(attempt && messages.addAttempt(row, attempt)) };
    // Pending mail is found by target, so that must be listed.
    health.get(row.target);
    messages.conclude(row, outcome, now, { ...columns, park_at: row.park_at ?? now + this.settings().retryMs });
    return { outcome, attempt };
  }

  /** A target that is down gets one message at a time, as a probe. */
  #open(names: string[]): TargetRow[] {
    const { db, health } = this.parts;
    const isProbed = ({ name }: TargetRow): unknown =>
      db.first(`SELECT 1 FROM ${LEASED} AND status = 'pending' AND target = ? LIMIT 1`, name);
    return health.all().filter((target) => names.includes(target.name) && !(isDown(target) && isProbed(target)));
  }

  #leaseMs({ recipient }: MessageRow): number {
    return leaseMs(this.settings().targetFor(recipient));
  }
}

function timed(result: AttemptResult, { leased_at }: MessageRow, now: number): Attempt {
  const startedAt = leased_at ?? now;
  return { ...result, startedAt, durationMs: now - startedAt };
}
