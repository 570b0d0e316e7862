import { settingsOf } from "../../../settings.js";
import type { LedgerParts } from "../parts.js";
import { type MessageRow, RECIPIENT, WAITING, WAITING_BY_RECIPIENT } from "../schema.js";
import type { EventOf } from "../steps.js";
import { type Health, isDown, type TargetRow } from "./health.js";
import { Turns } from "./turns.js";

/** How many of the longest-waiting messages a trial may choose among. */
const TRIAL_CHOICE = 200;
/** The most that one alarm parks. If there is more, the next alarm follows at once. */
const MOST_PARKED = 200;

const WITH_DEADLINE = "messages INDEXED BY expiring WHERE status = 'pending' AND lease IS NULL AND park_at IS NOT NULL";

/** The mail that waits for an attempt, whether posted or pulled: which goes next, and which has waited long enough. */
export class Backlog {
  readonly #turns: Turns;

  constructor(
    private readonly parts: LedgerParts,
    private readonly health: Health,
  ) {
    this.#turns = new Turns(parts, health);
  }

  next(target: TargetRow, now: number): MessageRow | undefined {
    const turn = this.#turns.next(target, now);
    if (turn || target.next_at > now) return turn;
    // Half the trials use the message that has failed least, and half the one that has waited longest, so that neither
    // old nor new mail that can never succeed keeps the target down.
    const choice = isDown(target) && Math.random() < 0.5 ? TRIAL_CHOICE : 1;
    const longestWaiting = `SELECT * FROM ${WAITING} AND due_at <= ? ORDER BY due_at LIMIT ?`;
    const query = `SELECT * FROM (${longestWaiting}) ORDER BY failures, due_at LIMIT 1`;
    return this.parts.db.first<MessageRow>(query, target.name, now, choice);
  }

  /** When `next` will have a message for this target. */
  nextAt(target: TargetRow, now: number): number | undefined {
    if (this.#turns.next(target, now)) return now;
    const dueAt = this.parts.db.number(`SELECT due_at FROM ${WAITING} ORDER BY due_at LIMIT 1`, target.name);
    return dueAt === undefined ? undefined : Math.max(dueAt, target.next_at);
  }

  /** The first in line of one managed address's mail, which may not be due yet. Its target's health plays no part. */
  firstOf(owner: number, target: string): MessageRow | undefined {
    const query = `SELECT * FROM ${WAITING_BY_RECIPIENT} AND ${RECIPIENT} = ? ORDER BY due_at LIMIT 1`;
    return this.parts.db.first<MessageRow>(query, target, owner);
  }

  /** The managed addresses that have mail waiting for this target. Undefined if there are more than `most`. */
  ownersWaiting(target: string, most: number): number[] | undefined {
    // SQLite sorts numbers before text, so the owners come first.
    const query = `SELECT owner FROM ${WAITING_BY_RECIPIENT} AND ${RECIPIENT} > ? AND ${RECIPIENT} < '' LIMIT 1`;
    const owners: number[] = [];
    while (owners.length <= most) {
      const owner = this.parts.db.number(query, target, owners.at(-1) ?? 0);
      if (owner === undefined) return owners;
      owners.push(owner);
    }
    return undefined;
  }

  /** Begins an attempt at a message that `next` gave. */
  take(row: MessageRow, event: EventOf<"postBegan"> | EventOf<"pullBegan">, now: number): void {
    this.parts.messages.apply(row, event, now);
    this.#turns.follow(row, now);
  }

  /** Parks what has been retried for `retry_hours`. */
  parkOverdue(now: number): void {
    const { db, messages, env } = this.parts;
    const query = `SELECT * FROM ${WITH_DEADLINE} AND park_at <= ? ORDER BY park_at LIMIT ?`;
    for (const row of db.all<MessageRow>(query, now, MOST_PARKED)) {
      const isPosted = settingsOf(env).targetFor(row.recipient).kind === "app";
      const canBePosted = isPosted && (row.replaying === 1 || !this.health.isKnownToBeDown(row.target, now));
      messages.apply(row, { kind: "retriesRanOut", canBePosted }, now);
    }
  }

  /** A last try has shown that the target is still down, so the others would fare no better. */
  parkLastTries(target: string, now: number): void {
    const { db, messages } = this.parts;
    const query = `SELECT id FROM ${WAITING} AND park_at IS NULL AND NOT replaying`;
    for (const { id } of db.all<Pick<MessageRow, "id">>(query, target)) {
      messages.apply(messages.get(id), { kind: "retriesRanOut", canBePosted: false }, now);
    }
  }

  nextDeadline(): number | undefined {
    return this.parts.db.number(`SELECT min(park_at) FROM ${WITH_DEADLINE}`);
  }
}
