import {
  type AttemptRecord,
  type Counts,
  type MessageDetail,
  type MessagePage,
  type MessageQuery,
  type MessageRecord,
  STATUSES,
  type Status,
} from "../../../core/admin/records.js";
import { HOUR } from "../../../core/lib/time.js";
import type { Database } from "./database.js";
import { type Health, isDown } from "./health.js";
import type { MessageRow } from "./schema.js";

/** Text is searched without an index, and mail waits while that runs. So one request looks at this many at most. */
const MOST_SCANNED = 2000;
const SCAN_STEP = 250;
const SHORTEST_PREFIX = 8;

type AttemptRow = Pick<AttemptRecord, "result" | "fault" | "status" | "answer"> & {
  at: number;
  cause: AttemptRecord["trigger"];
  duration_ms: number;
};

const iso = (time: number): string => new Date(time).toISOString();

/** Everything that is read from the ledger for people. No query here costs more as the mail piles up. */
export class Reports {
  constructor(
    private readonly db: Database,
    private readonly health: Health,
  ) {}

  /** By its id, or by a start of it that no other has. */
  find(prefix: string): MessageRow | undefined {
    if (prefix.length < SHORTEST_PREFIX) return undefined;
    const rows = this.db.all<MessageRow>("SELECT * FROM messages WHERE id >= ?1 AND id < ?1 || 'g' LIMIT 2", prefix);
    return rows.length === 1 ? rows[0] : undefined;
  }

  detail(row: MessageRow): MessageDetail {
    const attempts = this.db
      .all<AttemptRow>("SELECT * FROM attempts WHERE seq = ? ORDER BY number", row.seq)
      .map(({ at, cause, result, fault, status, duration_ms, answer }) => {
        return { at: iso(at), trigger: cause, result, fault, status, durationMs: duration_ms, answer };
      });
    return { ...this.#record(row), attempts };
  }

  list(query: MessageQuery & { limit: number }): MessagePage {
    const tests = textTests(query);
    const step = tests.length > 0 ? SCAN_STEP : query.limit + 1;
    const messages: MessageRecord[] = [];
    let before = Math.min(
      Number(query.cursor ?? Number.MAX_SAFE_INTEGER),
      seqAt(query.until) ?? Number.MAX_SAFE_INTEGER,
    );

    for (let scanned = 0; scanned < MOST_SCANNED; scanned += step) {
      const rows = this.rowsBefore(before, query, step);
      for (const row of rows) {
        if (tests.every((test) => test(row))) {
          if (messages.length === query.limit) return { messages, cursor: String(before) };
          messages.push(this.#record(row));
        }
        before = row.seq;
      }
      if (rows.length < step) return { messages, cursor: null };
    }
    return { messages, cursor: String(before) };
  }

  /** Newest first. */
  rowsBefore(seq: number, { status, messageId, since }: MessageQuery, limit: number): MessageRow[] {
    const index = messageId ? "INDEXED BY by_message_id" : "";
    const filters = [status && "AND status = ?", messageId && "AND message_id = ?"].filter(Boolean).join(" ");
    const values = [status, messageId].filter((value) => value !== undefined);
    const query = `SELECT * FROM messages ${index} WHERE seq < ? AND seq >= ? ${filters} ORDER BY seq DESC LIMIT ?`;
    return this.db.all<MessageRow>(query, seq, seqAt(since) ?? 0, ...values, limit);
  }

  counts(now: number): Counts {
    type Tally = { hour: number; status: Status; count: number };
    const byStatus = (rows: Tally[]): Partial<Record<Status, number>> =>
      Object.fromEntries(rows.map(({ status, count }) => [status, count]));

    const firstHour = Math.floor(now / HOUR) - 23;
    const totals = byStatus(this.db.all<Tally>("SELECT status, sum(count) AS count FROM tally GROUP BY status"));
    const recent = this.db.all<Tally>("SELECT * FROM tally WHERE hour >= ?", firstHour);
    const oldest = this.db.number("SELECT received_at FROM messages WHERE status = 'pending' ORDER BY seq LIMIT 1");
    return {
      statuses: Object.fromEntries(STATUSES.map((status) => [status, totals[status] ?? 0])) as Record<Status, number>,
      oldestPendingAt: oldest === undefined ? null : iso(oldest),
      hours: Array.from({ length: 24 }, (_, index) => ({
        start: iso((firstHour + index) * HOUR),
        statuses: byStatus(recent.filter(({ hour }) => hour === firstHour + index)),
      })),
      down: this.health
        .all()
        .filter(isDown)
        .map(({ name, failing_since }) => ({ target: name, since: iso(failing_since ?? now) })),
    };
  }

  #record(row: MessageRow): MessageRecord {
    const isWaiting = row.status === "pending" && !row.lease;
    return {
      id: row.id,
      status: row.status,
      receivedAt: iso(row.received_at),
      envelope: { from: row.sender, to: row.recipient },
      from: row.author,
      subject: row.subject,
      messageId: row.message_id,
      size: row.size,
      target: row.target,
      attemptCount: row.attempt_count,
      nextAttemptAt: isWaiting ? iso(Math.max(row.due_at ?? 0, this.health.get(row.target).next_at, Date.now())) : null,
      reason: row.reason,
      stored: row.object_key !== null,
    };
  }
}

const seqAt = (time: string | undefined): number | undefined => (time ? Date.parse(time) * 1000 : undefined);

// Not SQL's LIKE, which ignores case in ASCII only.
function textTests({ from, to, subject, search }: MessageQuery): ((row: MessageRow) => boolean)[] {
  const searches: [string | undefined, (keyof MessageRow)[]][] = [
    [from, ["sender", "author"]],
    [to, ["recipient"]],
    [subject, ["subject"]],
    [search, ["sender", "author", "recipient", "subject", "message_id", "id"]],
  ];
  return searches.flatMap(([text, columns]) => {
    const wanted = text?.toLowerCase();
    if (!wanted) return [];
    return (row: MessageRow) => columns.some((column) => `${row[column] ?? ""}`.toLowerCase().includes(wanted));
  });
}
