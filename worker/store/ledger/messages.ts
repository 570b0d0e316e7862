import type { AttemptRecord, Status } from "../../../core/admin/records.js";
import { randomHex } from "../../../core/lib/crypto.js";
import { truncate } from "../../../core/lib/text.js";
import { HOUR } from "../../../core/lib/time.js";
import type { Attempt, Outcome } from "../../delivery/attempt.js";
import type { Database } from "./database.js";
import type { MessageRow } from "./schema.js";
import type { Trash } from "./trash.js";

/** What is recorded of a message when it comes. */
export type Arrival = Pick<
  MessageRow,
  | "id"
  | "sender"
  | "recipient"
  | "author"
  | "author_name"
  | "people"
  | "subject"
  | "message_id"
  | "size"
  | "target"
  | "verification"
>;

export interface Lease {
  lease: string;
  leaseMs: number;
  /** How long the bytes must stay, for the sake of links. */
  keepMs: number;
}

export type Admission = "admitted" | "duplicate" | "busy";

/** The sender was told that we have these, so another copy changes nothing. */
const TAKEN: Status[] = ["pending", "parked", "delivered"];
const UNFINISHED: Status[] = ["receiving", "pending", "parked"];

/** For each status of mail that is turned away. Anyone can send such mail, and each record costs writes. */
const RECORDS_PER_HOUR = 200;
const KEPT_ATTEMPTS = 50;
const KEPT_ANSWER = 1000;
/** The columns of a message that is not waiting for anything. */
const AT_REST = { lease: null, listener: null, due_at: null, park_at: null, held: 0, replaying: 0 };
const WRITTEN_BY_OTHERS = [
  "sender",
  "recipient",
  "author",
  "author_name",
  "people",
  "subject",
  "message_id",
  "reason",
  "verification",
];

const zeroed = (column: string): string =>
  `${column} = iif(${column} IS NULL, NULL, zeroblob(length(CAST(${column} AS BLOB))))`;

export function resultOf({ kind }: Attempt): AttemptRecord["result"] {
  if (kind === "running") return "deferred";
  return kind === "accepted" || kind === "rejected" || kind === "deferred" ? kind : "failed";
}

export function triggerOf({ status, replaying }: MessageRow): AttemptRecord["trigger"] {
  if (status === "receiving") return "smtp";
  return replaying ? "replay" : "retry";
}

/** Every change to a message's record. */
export class Messages {
  constructor(
    private readonly db: Database,
    private readonly trash: Trash,
  ) {}

  get(id: string): MessageRow | undefined {
    return this.db.first<MessageRow>("SELECT * FROM messages WHERE id = ?", id);
  }

  admit(arrival: Arrival, terms: Lease & { objectKey: string; spools: boolean }, now: number): Admission {
    const known = this.get(arrival.id);
    if (known && TAKEN.includes(known.status)) return "duplicate";
    if (known?.lease && (known.due_at ?? 0) > now) return "busy";
    if (known) this.trash.add(known.object_key, known.keep_until);
    this.#write(known, now, {
      ...arrival,
      ...leaseColumns(terms, now),
      status: "receiving",
      listener: null,
      reason: null,
      object_key: terms.objectKey,
      spools: Number(terms.spools),
      failures: 0,
      finished_at: null,
    });
    return "admitted";
  }

  /** Notes what was done at the edge, unless an earlier copy is in our care. False if that leaves no record. */
  record(arrival: Arrival, { status, reason }: Outcome, now: number): boolean {
    const known = this.get(arrival.id);
    if (known && (known.lease || TAKEN.includes(known.status))) return true;
    if (!known && status !== "forwarded" && this.#countThisHour(status, now) >= RECORDS_PER_HOUR) return false;
    if (known) this.trash.add(known.object_key, known.keep_until);
    this.#write(known, now, { ...arrival, status, reason: reason ?? null, object_key: null, finished_at: now });
    return true;
  }

  lease(row: MessageRow, terms: Lease, now: number, holder: Partial<MessageRow> = {}): MessageRow {
    const columns = leaseColumns(terms, now);
    return this.update(row, { ...columns, ...holder, keep_until: Math.max(row.keep_until, columns.keep_until) });
  }

  /** Gives the columns to conclude the message with, which saves writing its row twice. */
  addAttempt(row: MessageRow, attempt: Attempt): Partial<MessageRow> {
    const number = row.attempt_count + 1;
    const { startedAt, status, durationMs, answer, fault } = attempt;
    const values = [startedAt, triggerOf(row), resultOf(attempt), status, durationMs, truncate(answer, KEPT_ANSWER)];
    this.db.run("INSERT INTO attempts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row.seq, number, ...values, fault);
    if (number > KEPT_ATTEMPTS) {
      // The first attempt is kept too, as it tells how the trouble began.
      this.db.run("DELETE FROM attempts WHERE seq = ? AND number BETWEEN 2 AND ?", row.seq, number - KEPT_ATTEMPTS + 1);
    }
    return { attempt_count: number };
  }

  /** Ends the lease and gives the message a status. Pending mail also needs `columns` to say when it is due. */
  conclude(row: MessageRow, { status, reason }: Outcome, now: number, columns: Partial<MessageRow> = {}): void {
    const finished_at = UNFINISHED.includes(status) ? null : now;
    this.update(row, { ...AT_REST, status, reason: reason ?? null, finished_at, ...columns });
  }

  /** Queues a message ahead of all others, or says why it cannot be. */
  replay(row: MessageRow, now: number): string | undefined {
    if (row.lease) return "It is being delivered right now.";
    if (!row.object_key) return "Its bytes were not stored.";
    // Only delivered mail needs a new name to get past the app's duplicate check. For any other, the old name still
    // guards against an attempt that worked without our knowing.
    const replay_nonce = row.status === "delivered" ? randomHex(8) : row.replay_nonce;
    this.conclude(row, { status: "pending" }, now, {
      due_at: 0,
      failures: 0,
      replaying: 1,
      replay_nonce,
      replayed_at: now,
    });
    return undefined;
  }

  /** Lets go of the bytes at the given time, or once their links have expired, and keeps the record. */
  dropBytes(row: MessageRow, at: number): void {
    this.trash.add(row.object_key, Math.max(at, row.keep_until));
    this.update(row, { object_key: null });
  }

  /**
   * SQLite leaves a deleted row in its file, and Durable Objects allow neither `secure_delete` nor `VACUUM`. But a row
   * that keeps its size is overwritten where it lies.
   */
  blank({ seq }: MessageRow): void {
    this.db.run(`UPDATE messages SET ${WRITTEN_BY_OTHERS.map(zeroed)} WHERE seq = ?`, seq);
    this.db.run(`UPDATE attempts SET ${zeroed("answer")} WHERE seq = ?`, seq);
  }

  remove(row: MessageRow, bytesAt: number): void {
    this.trash.add(row.object_key, bytesAt);
    this.db.run("DELETE FROM messages WHERE seq = ?", row.seq);
  }

  update(row: MessageRow, columns: Partial<MessageRow>): MessageRow {
    // Cloudflare bills for each index that a statement touches, so unchanged columns are left out.
    const changes = Object.entries(columns).filter(([name, value]) => row[name as keyof MessageRow] !== value);
    if (changes.length > 0) {
      const assignments = changes.map(([name]) => `${name} = ?`).join(", ");
      this.db.run(`UPDATE messages SET ${assignments} WHERE seq = ?`, ...changes.map(([, value]) => value), row.seq);
    }
    return Object.assign(row, columns);
  }

  #countThisHour(status: Status, now: number): number {
    return this.db.number("SELECT count FROM tally WHERE hour = ? AND status = ?", Math.floor(now / HOUR), status) ?? 0;
  }

  #write(known: MessageRow | undefined, now: number, columns: Partial<MessageRow>): void {
    if (known) {
      this.update(known, columns);
      return;
    }
    const seq = Math.max(now * 1000, (this.db.number("SELECT max(seq) FROM messages") ?? 0) + 1);
    const row = { ...columns, seq, received_at: now };
    const names = Object.keys(row);
    this.db.run(`INSERT INTO messages (${names}) VALUES (${names.map(() => "?")})`, ...Object.values(row));
  }
}

function leaseColumns(terms: Lease, now: number): { lease: string; due_at: number; keep_until: number } {
  return { lease: terms.lease, due_at: now + terms.leaseMs, keep_until: terms.keepMs && now + terms.keepMs };
}
