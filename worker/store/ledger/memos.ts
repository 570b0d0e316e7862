import { HOUR } from "../../../core/lib/time.js";
import type { Database } from "./database.js";

/** The most that one alarm deletes. */
const MOST_AT_ONCE = 1000;
/** A memo that has expired is never read, so deleting it can wait until there are many. */
const SLACK_MS = HOUR;

/** Small facts that must not depend on a record, since they come before it or outlast it. Each is kept until a time. */
export class Memos {
  constructor(private readonly db: Database) {}

  get<T>(key: string, now: number): T | undefined {
    const row = this.db.first<{ value: string }>("SELECT value FROM memos WHERE key = ? AND until > ?", key, now);
    return row && JSON.parse(row.value);
  }

  /** All whose key is this one with a slash and more. */
  under<T>(key: string, now: number): Map<string, T> {
    const query = "SELECT key, value FROM memos WHERE key > ?1 || '/' AND key < ?1 || '0' AND +until > ?2";
    const rows = this.db.all<{ key: string; value: string }>(query, key, now);
    return new Map(rows.map((row) => [row.key, JSON.parse(row.value)]));
  }

  put(key: string, value: unknown, until: number): void {
    this.db.run("INSERT OR REPLACE INTO memos VALUES (?, ?, ?)", key, JSON.stringify(value), until);
  }

  /** Keeps its time. A memo that is gone stays gone. */
  revise(key: string, value: unknown): void {
    this.db.run("UPDATE memos SET value = ? WHERE key = ?", JSON.stringify(value), key);
  }

  delete(key: string): void {
    this.db.run("DELETE FROM memos WHERE key = ?", key);
  }

  nextAt(): number | undefined {
    const until = this.db.number("SELECT min(until) FROM memos");
    return until && until + SLACK_MS;
  }

  expire(now: number): void {
    this.db.run("DELETE FROM memos WHERE key IN (SELECT key FROM memos WHERE until <= ? LIMIT ?)", now, MOST_AT_ONCE);
  }
}
