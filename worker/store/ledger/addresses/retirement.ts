import { SECOND } from "../../../../core/lib/time.js";
import { DELETING_RETRY_MS, LATE_WRITE_MS } from "../../timing.js";
import type { LedgerParts } from "../parts.js";
import type { MessageRow } from "../schema.js";
import { type Addresses, type AddressRow, REMEMBERED_MS } from "./addresses.js";

/** The most records, and the most addresses, that one alarm deletes. */
const MOST_AT_ONCE = 200;

/** What is left to do for an address that has ended: erasing its mail if that was asked for, and in time forgetting it. */
export class Retirement {
  constructor(
    private readonly parts: LedgerParts,
    private readonly addresses: Addresses,
  ) {}

  nextAt(): number | undefined {
    return this.parts.db.number("SELECT min(due_at) FROM addresses WHERE due_at IS NOT NULL");
  }

  run(now: number): void {
    const due = this.parts.db.all<AddressRow>("SELECT * FROM addresses WHERE due_at <= ? LIMIT ?", now, MOST_AT_ONCE);
    let room = MOST_AT_ONCE;
    for (const row of due) {
      if (row.erasure !== "erasing") this.#forget(row, now);
      else if (room > 0) room -= this.#erase(row, room, now);
    }
  }

  /** Gives how many records it deleted. */
  #erase(row: AddressRow, most: number, now: number): number {
    const { db, messages } = this.parts;
    const mail = db.all<MessageRow>("SELECT * FROM messages WHERE owner = ? LIMIT ?", row.id, most);
    messages.erase(mail, now);
    if (mail.length > 0) return mail.length;
    // Bytes that were kept for a link wait no longer than those that may yet be written.
    db.run("UPDATE trash SET due_at = ?1 WHERE owner = ?2 AND due_at > ?1", now + LATE_WRITE_MS, row.id);
    if (!db.first("SELECT 1 FROM trash WHERE owner = ? LIMIT 1", row.id)) {
      this.addresses.save(row, { erasure: "erased", due_at: now + REMEMBERED_MS });
    } else {
      // It looks again soon at first, and less often the longer that the bytes take to go.
      const waitMs = Math.min(Math.max((now - (row.closed_at ?? 0)) / 4, SECOND / 10), DELETING_RETRY_MS);
      this.addresses.save(row, { due_at: now + Math.ceil(waitMs) });
    }
    return 0;
  }

  /** Parked mail never expires, and keeps its address on record. */
  #forget(row: AddressRow, now: number): void {
    const { db } = this.parts;
    if (db.first("SELECT 1 FROM messages WHERE owner = ? LIMIT 1", row.id))
      this.addresses.save(row, { due_at: now + REMEMBERED_MS });
    else db.run("DELETE FROM addresses WHERE id = ?", row.id);
  }
}
