import type { AnyQuery } from "../../../../core/admin/records.js";
import { MINUTE } from "../../../../core/lib/time.js";
import { headerFields } from "../../../../core/mail/headers/block.js";
import { readHeader } from "../../bytes.js";
import { peopleIn } from "../../people.js";
import type { LedgerParts } from "../parts.js";
import { type MessageRow, seqAt } from "../schema.js";

const MOST_AT_ONCE = 100;
const RETRY_MS = MINUTE;

/** Reads from the stored bytes what version 0.1 did not record, newest first. Its table has a row only while there is work left. */
export class Backfill {
  #isRunning = false;

  constructor(private readonly parts: LedgerParts) {}

  nextAt(): number | undefined {
    return this.parts.db.number("SELECT due_at FROM backfill");
  }

  /** Whether a filter may miss records that are yet to be read. */
  hides({ person, from, search, words, since }: AnyQuery): boolean {
    if (!person && !from && !search && !words) return false;
    return (this.parts.db.number("SELECT before_seq FROM backfill") ?? 0) > (seqAt(since) ?? 0);
  }

  /** Reads the next records, if that is due. */
  async advance(now: number): Promise<void> {
    const { db, commits } = this.parts;
    // Put off first, so that a failure is tried again in a while and not at once.
    const before = db.number(
      "UPDATE backfill SET due_at = ? WHERE due_at <= ? RETURNING before_seq",
      now + RETRY_MS,
      now,
    );
    if (before === undefined || this.#isRunning) return;
    this.#isRunning = true;
    try {
      const rows = db.all<MessageRow>(
        "SELECT * FROM messages WHERE seq < ? ORDER BY seq DESC LIMIT ?",
        before,
        MOST_AT_ONCE,
      );
      // One at a time, which leaves the other connections to retries.
      for (const row of rows) await this.#fill(row);
      const last = rows[MOST_AT_ONCE - 1];
      await commits.add((time) =>
        last
          ? db.run("UPDATE backfill SET before_seq = ?, due_at = ?", last.seq, time)
          : db.run("DELETE FROM backfill"),
      );
    } finally {
      this.#isRunning = false;
    }
  }

  async #fill({ id, object_key, size, people }: MessageRow): Promise<void> {
    const { messages, commits, env } = this.parts;
    if (people !== null || !object_key || size === 0) return;
    const found = peopleIn([...headerFields((await readHeader(env, object_key)) ?? new Uint8Array())]);
    await commits.add(() => {
      const row = messages.get(id);
      if (row?.people === null) messages.note(row, found);
    });
  }
}
