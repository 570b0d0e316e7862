import { settingsOf } from "../../../settings.js";
import type { Records } from "../records.js";
import { type MessageRow, RECIPIENT, WAITING, WAITING_BY_RECIPIENT } from "../schema.js";
import type { EventOf } from "../steps.js";
import { type Health, isDown, type TargetRow } from "./health.js";
import { Turns } from "./turns.js";

/** How many of the longest-waiting messages a trial may choose among. */
const TRIAL_CHOICE = 200;
/** The most that one alarm parks. If there is more, the next alarm follows at once. */
const MOST_PARKED = 200;

const WITH_DEADLINE = "messages INDEXED BY expiring WHERE status = 'pending' AND lease IS NULL AND park_at IS NOT NULL";

/** Narrows what a listener is given. */
export interface Wish {
  /** It has other mail in hand, so it gets none that may crash it. */
  isBusy?: boolean;
}

const narrowed = ({ isBusy }: Wish, source = WAITING): string => (isBusy ? `${source} AND crashes = 0` : source);

/** The mail that waits for an attempt, whether posted or pulled: which goes next, and which has waited long enough. */
export class Backlog {
  readonly #turns: Turns;

  constructor(
    private readonly records: Records,
    private readonly health: Health,
  ) {
    this.#turns = new Turns(records, health);
  }

  next(target: TargetRow, now: number, wish: Wish = {}): MessageRow | undefined {
    const turn = this.#turns.next(target, now);
    if (turn || target.next_at > now) return turn;
    // Half the trials use the message that has failed least, and half the one that has waited longest, so that neither
    // old nor new mail that can never succeed keeps the target down.
    const choice = isDown(target) && Math.random() < 0.5 ? TRIAL_CHOICE : 1;
    const longestWaiting = `SELECT * FROM ${narrowed(wish)} AND due_at <= ? ORDER BY due_at LIMIT ?`;
    const query = `SELECT * FROM (${longestWaiting}) ORDER BY failures, due_at LIMIT 1`;
    return this.records.db.first<MessageRow>(query, target.name, now, choice);
  }

  /** When `next` will have a message for this target. */
  nextAt(target: TargetRow, now: number, wish: Wish = {}): number | undefined {
    if (this.#turns.next(target, now)) return now;
    const dueAt = this.records.db.number(`SELECT due_at FROM ${narrowed(wish)} ORDER BY due_at LIMIT 1`, target.name);
    return dueAt === undefined ? undefined : Math.max(dueAt, target.next_at);
  }

  /** The first in line of one managed address's mail, which may not be due yet. Its target's health plays no part. */
  firstOf(owner: number, target: string, wish: Wish): MessageRow | undefined {
    const query = `SELECT * FROM ${narrowed(wish, WAITING_BY_RECIPIENT)} AND ${RECIPIENT} = ? ORDER BY due_at LIMIT 1`;
    return this.records.db.first<MessageRow>(query, target, owner);
  }

  /** Begins an attempt at a message that `next` gave. */
  take(row: MessageRow, event: EventOf<"postBegan"> | EventOf<"pullBegan">, now: number): void {
    this.records.messages.apply(row, event, now);
    this.#turns.follow(row, now);
  }

  /** Parks what has been retried for `retry_hours`. */
  giveUp(now: number): void {
    const { db, messages, env } = this.records;
    const query = `SELECT * FROM ${WITH_DEADLINE} AND park_at <= ? ORDER BY park_at LIMIT ?`;
    for (const row of db.all<MessageRow>(query, now, MOST_PARKED)) {
      const isPosted = settingsOf(env).targetFor(row.recipient).kind === "app";
      const canBePosted = isPosted && (row.replaying === 1 || !this.health.isKnownToBeDown(row.target, now));
      messages.apply(row, { kind: "retriesRanOut", canBePosted }, now);
    }
  }

  /** A last try has shown that the target is still down, so the others would fare no better. */
  giveUpLastTries(target: string, now: number): void {
    const { db, messages } = this.records;
    const query = `SELECT id FROM ${WAITING} AND park_at IS NULL AND NOT replaying`;
    for (const { id } of db.all<Pick<MessageRow, "id">>(query, target)) {
      messages.apply(messages.get(id), { kind: "retriesRanOut", canBePosted: false }, now);
    }
  }

  nextDeadline(): number | undefined {
    return this.records.db.number(`SELECT min(park_at) FROM ${WITH_DEADLINE}`);
  }
}
