import { HOUR } from "../../../core/lib/time.js";
import type { Database } from "./database.js";
import type { Memos } from "./memos.js";
import type { Arrival, MessageRow } from "./schema.js";
import { gotPastEdge } from "./steps.js";

type Counted = { id: string; sender: string; at: number };

/** Each managed address counts its senders apart. */
const countedOf = (
  { id, owner, counted_as }: Pick<MessageRow, "id" | "owner" | "counted_as">,
  at: number,
): Counted => ({
  id: `${owner}/${id}`,
  sender: `${owner}/${counted_as}`,
  at,
});

/**
 * How much mail each sender has got through in the last hour. The count is kept in memory, and is read back from the
 * records when the ledger wakes. So it writes no rows, unless a record goes before its hour is over.
 */
export class Senders {
  /** By delivery, oldest first. */
  readonly #recent = new Map<string, Counted>();
  readonly #counts = new Map<string, number>();
  #isLoaded = false;

  constructor(
    private readonly db: Database,
    private readonly memos: Memos,
  ) {}

  /** Counts a delivery, unless it was counted before. False if its sender is at the limit. */
  count(arrival: Arrival & Pick<MessageRow, "owner">, limit: number, now: number): boolean {
    if (!this.#isLoaded) this.#load(now);
    this.#forget(now - HOUR);
    const counted = countedOf(arrival, now);
    if (!this.#recent.has(counted.id) && (this.#counts.get(counted.sender) ?? 0) >= limit) return false;
    this.#add(counted);
    return true;
  }

  keepCount(row: MessageRow): void {
    const counted = countedOf(row, row.received_at);
    this.memos.put(`counted/${counted.id}`, counted, counted.at + HOUR);
  }

  #load(now: number): void {
    const rows = this.db.all<
      Pick<MessageRow, "id" | "owner" | "counted_as" | "received_at" | "status" | "attempt_count">
    >(
      "SELECT id, owner, counted_as, received_at, status, attempt_count FROM messages WHERE seq > ? AND counted_as IS NOT NULL",
      (now - HOUR) * 1000,
    );
    const recorded = rows.filter(gotPastEdge).map((row) => countedOf(row, row.received_at));
    const kept = this.memos.under<Counted>("counted", now).values();
    for (const counted of [...recorded, ...kept].sort((one, other) => one.at - other.at)) this.#add(counted);
    this.#isLoaded = true;
  }

  #add(counted: Counted): void {
    if (this.#recent.has(counted.id)) return;
    this.#recent.set(counted.id, counted);
    this.#counts.set(counted.sender, (this.#counts.get(counted.sender) ?? 0) + 1);
  }

  #forget(until: number): void {
    for (const { id, sender, at } of this.#recent.values()) {
      if (at > until) return;
      this.#recent.delete(id);
      const left = (this.#counts.get(sender) ?? 0) - 1;
      if (left > 0) this.#counts.set(sender, left);
      else this.#counts.delete(sender);
    }
  }
}
