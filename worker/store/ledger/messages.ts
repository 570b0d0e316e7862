import { truncate } from "../../../core/lib/text.js";
import type { LeaseName } from "../../../core/protocol/pull.js";
import { recordedResult, reportedStatus } from "../../delivery/attempt.js";
import type { Database } from "./database.js";
import { type LedgerEvent, transition } from "./phases.js";
import type { MessageRow } from "./schema.js";
import type { Change, Effect } from "./steps.js";

/** Where the effects of a change go, other than its attempt. */
interface Upkeep {
  trash: { add(key: string, dueAt: number, owner: number | null): void };
  alerts: { count(about: Extract<Effect, { kind: "alert" }>["about"], target: string, now: number): void };
  senders: { keepCount(row: MessageRow): void };
}

/** Columns that have no bearing on a delivery's phase. */
type Notes = Partial<
  Pick<MessageRow, "id" | "done" | "thread" | "recipients" | "copy_error" | "author_name" | "people">
>;

const KEPT_ATTEMPTS = 50;
const KEPT_ANSWER = 1000;
const WRITTEN_BY_OTHERS: (keyof MessageRow)[] = [
  "sender",
  "recipient",
  "author",
  "author_name",
  "people",
  "subject",
  "message_id",
  "reason",
  "verification",
  "recipients",
  "refers_to",
  "correspondent",
];

const zeroed = (column: string): string =>
  `${column} = iif(${column} IS NULL, NULL, zeroblob(length(CAST(${column} AS BLOB))))`;

/** The records of received and sent mail. Nothing else writes to their table. */
export class Messages {
  constructor(
    private readonly db: Database,
    private readonly upkeep: Upkeep,
  ) {}

  get(id: string): MessageRow | undefined {
    return this.db.first<MessageRow>("SELECT * FROM messages WHERE id = ?", id);
  }

  /** Undefined if that lease is over. */
  leased({ id, lease }: LeaseName): MessageRow | undefined {
    const row = this.get(id);
    return row?.lease === lease ? row : undefined;
  }

  /** Writes what `transition` makes of an event, and carries out its effects. Undefined if the event does nothing. */
  apply(before: MessageRow | undefined, event: LedgerEvent, now: number): Change | undefined {
    const change = transition(before, event, now);
    if (!change) return undefined;
    const row = change.row && (before ? this.#update(before, change.row) : this.#insert(change.row));
    if (!row) this.db.run("DELETE FROM messages WHERE seq = ?", before?.seq ?? null);
    // Pending mail is looked for target by target, so its target must be listed even if it has never been called.
    if (row?.status === "pending" && (before?.status !== "pending" || before.target !== row.target)) {
      this.db.run("INSERT OR IGNORE INTO targets (name) VALUES (?)", row.target);
    }
    for (const effect of change.effects) this.#carryOut(effect, (row ?? before) as MessageRow, now);
    return { ...change, row };
  }

  note(row: MessageRow, notes: Notes): void {
    this.#update(row, { ...row, ...notes });
  }

  /**
   * Deletes records so that what others wrote is gone. SQLite leaves a deleted row in its file, and Durable Objects
   * allow neither `secure_delete` nor `VACUUM`. But a row that keeps its size is overwritten where it lies.
   */
  erase(rows: MessageRow[], now: number): void {
    // All are overwritten first, as a deletion moves its neighbours and leaves copies of them behind.
    for (const { seq } of rows) {
      this.db.run(`UPDATE messages SET ${WRITTEN_BY_OTHERS.map(zeroed)} WHERE seq = ?`, seq);
      this.db.run(`UPDATE attempts SET ${zeroed("answer")} WHERE seq = ?`, seq);
    }
    for (const row of rows) this.apply(row, { kind: "deleted" }, now);
  }

  /** It goes last even if the clock has gone back, unless it brings a `seq` of its own. */
  #insert(columns: MessageRow): MessageRow {
    const last = Math.max(columns.received_at * 1000, (this.db.number("SELECT max(seq) FROM messages") ?? 0) + 1);
    return this.db.insert<MessageRow>("messages", { ...columns, seq: columns.seq ?? last });
  }

  #update(before: MessageRow, row: MessageRow): MessageRow {
    this.db.update("messages", "seq", before, row);
    return row;
  }

  #carryOut(effect: Effect, row: MessageRow, now: number): void {
    if (effect.kind === "trash") this.upkeep.trash.add(effect.key, effect.at, row.owner);
    else if (effect.kind === "alert") this.upkeep.alerts.count(effect.about, row.target, now);
    else if (effect.kind === "keepCount") this.upkeep.senders.keepCount(row);
    else this.#addAttempt(row.seq, effect);
  }

  #addAttempt(seq: number, { number, trigger, attempt }: Extract<Effect, { kind: "attempt" }>): void {
    const { startedAt, durationMs, answer, fault } = attempt;
    const values = [startedAt, trigger, recordedResult(attempt), reportedStatus(attempt), durationMs];
    this.db.run(
      "INSERT INTO attempts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
      seq,
      number,
      ...values,
      truncate(answer, KEPT_ANSWER),
      fault,
    );
    if (number > KEPT_ATTEMPTS) {
      // The first attempt is kept too, as it tells how the trouble began.
      this.db.run("DELETE FROM attempts WHERE seq = ? AND number BETWEEN 2 AND ?", seq, number - KEPT_ATTEMPTS + 1);
    }
  }
}
