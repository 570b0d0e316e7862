import type { MessageFilter } from "../../../core/admin/records.js";
import { KiB } from "../../../core/lib/bytes.js";
import { MINUTE, within } from "../../../core/lib/time.js";
import { type HeaderField, headerFields } from "../../../core/mail/headers/block.js";
import { peopleIn } from "../people.js";
import { BUCKET_PATIENCE_MS } from "../timing.js";
import type { Database } from "./database.js";
import type { MessageRow } from "./schema.js";
import { seqAt } from "./search.js";

const BATCH = 100;
const RETRY_MS = MINUTE;
/** Nearly every header block ends within the first of these, and none is read past the second. */
const READ_LENGTHS = [32 * KiB, 1024 * KiB];

/** Reads from R2 what version 0.1 did not record, newest first. Its table has a row only while there is work left. */
export class Backfill {
  #isRunning = false;

  constructor(private readonly db: Database) {}

  nextAt(): number | undefined {
    return this.db.number("SELECT due_at FROM backfill");
  }

  /** Whether a filter may miss records that are yet to be read. */
  hides({ person, from, search, since }: MessageFilter): boolean {
    if (!person && !from && !search) return false;
    return (this.db.number("SELECT before_seq FROM backfill") ?? 0) > (seqAt(since) ?? 0);
  }

  /** Does one batch, if one is due. True if the next can follow at once. */
  async advance(bucket: R2Bucket, now: number): Promise<boolean> {
    // Put off first, so that a failure is tried again in a while and not at once.
    const before = this.db.number(
      "UPDATE backfill SET due_at = ? WHERE due_at <= ? RETURNING before_seq",
      now + RETRY_MS,
      now,
    );
    if (before === undefined || this.#isRunning) return false;
    this.#isRunning = true;
    try {
      const rows = this.db.all<MessageRow>(
        "SELECT * FROM messages WHERE seq < ? ORDER BY seq DESC LIMIT ?",
        before,
        BATCH,
      );
      // One at a time, which leaves the other connections to retries.
      for (const row of rows) await this.#fill(row, bucket);
      const last = rows[BATCH - 1];
      if (last) this.db.run("UPDATE backfill SET before_seq = ?, due_at = ?", last.seq, Date.now());
      else this.db.run("DELETE FROM backfill");
      return last !== undefined;
    } finally {
      this.#isRunning = false;
    }
  }

  async #fill({ seq, object_key, size, people: known }: MessageRow, bucket: R2Bucket): Promise<void> {
    if (known !== null || !object_key || size === 0) return;
    const { author_name, people } = peopleIn(await within(BUCKET_PATIENCE_MS, "R2", readFields(bucket, object_key)));
    const update = "UPDATE messages SET author_name = ?, people = ? WHERE seq = ? AND people IS NULL";
    this.db.run(update, author_name, people, seq);
  }
}

async function readFields(bucket: R2Bucket, key: string): Promise<HeaderField[]> {
  let fields: HeaderField[] = [];
  for (const length of READ_LENGTHS) {
    const object = await bucket.get(key, { range: { offset: 0, length } });
    if (!object) break;
    const bytes = new Uint8Array(await object.arrayBuffer());
    fields = [...headerFields(bytes)];
    // The fields also end where the range cuts a name in two. Only a line break after them shows that they are whole.
    if (object.size <= length || bytes.includes(0x0a, fields.at(-1)?.end)) break;
  }
  return fields;
}
