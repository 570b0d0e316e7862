import type { AttemptRecord, MessageFilter, MessageQuery } from "../../../../core/admin/records.js";
import type { Database } from "../database.js";
import type { MessageRow } from "../schema.js";
import { seqAt } from "../schema.js";
import { testsOf } from "./filters.js";

type Answer = Pick<AttemptRecord, "result" | "answer">;

/** Text is searched without an index, and mail waits while that runs. So one request looks at this many at most. */
const MOST_SCANNED = 2000;
const SCAN_STEP = 250;
/** A record counts once for each answer that is read, and once more for each of this many characters of addresses. */
const RECORD_LENGTH = 1000;
const SHORTEST_PREFIX = 8;
const NEWEST = Number.MAX_SAFE_INTEGER;

/** Finds records. No request costs more as the mail piles up. */
export class Search {
  constructor(private readonly db: Database) {}

  /** By its id, or by a start of it that no other has. */
  byId(prefix: string): MessageRow | undefined {
    if (prefix.length < SHORTEST_PREFIX) return undefined;
    const rows = this.db.all<MessageRow>("SELECT * FROM messages WHERE id >= ?1 AND id < ?1 || 'g' LIMIT 2", prefix);
    return rows.length === 1 ? rows[0] : undefined;
  }

  /** The next matches, newest first. The cursor is null once nothing is left to look at. */
  page({ limit = MOST_SCANNED, ...query }: MessageQuery): { rows: MessageRow[]; cursor: string | null } {
    const tests = testsOf(query);
    const step = tests.length > 0 ? SCAN_STEP : limit + 1;
    const rows: MessageRow[] = [];
    let before = Math.min(Number(query.cursor ?? NEWEST), seqAt(query.until) ?? NEWEST);
    let scanned = 0;

    for (;;) {
      const found = this.#rowsBefore(before, query, step);
      for (const row of found) {
        if (scanned >= MOST_SCANNED) return { rows, cursor: String(before) };
        let answers: Answer[] | undefined;
        if (tests.every((test) => test(row, () => (answers ??= this.#answersTo(row))))) {
          if (rows.length === limit) return { rows, cursor: String(before) };
          rows.push(row);
        }
        before = row.seq;
        scanned += weightOf(row, answers);
      }
      if (found.length < step) return { rows, cursor: null };
    }
  }

  #answersTo({ seq }: MessageRow): Answer[] {
    return this.db.all<Answer>("SELECT result, answer FROM attempts WHERE seq = ? ORDER BY number", seq);
  }

  #rowsBefore(seq: number, { status, messageId, since }: MessageFilter, limit: number): MessageRow[] {
    const index = messageId ? "INDEXED BY by_message_id" : "";
    const filters = [status && "AND status = ?", messageId && "AND message_id = ?"].filter(Boolean).join(" ");
    const values = [status, messageId].filter((value) => value !== undefined);
    const query = `SELECT * FROM messages ${index} WHERE seq < ? AND seq >= ? ${filters} ORDER BY seq DESC LIMIT ?`;
    return this.db.all<MessageRow>(query, seq, seqAt(since) ?? 0, ...values, limit);
  }
}

const weightOf = ({ people }: MessageRow, answers: Answer[] = []): number =>
  Math.max(answers.length, 1) + Math.floor((people?.length ?? 0) / RECORD_LENGTH);
