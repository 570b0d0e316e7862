import { HOUR } from "../../../core/lib/time.js";
import { canonicalAddress, toAddress } from "../../../core/mail/address.js";
import type { Database } from "./database.js";
import type { Messages } from "./messages.js";
import type { Arrival, MessageRow } from "./schema.js";
import type { Alerts } from "./upkeep/alerts.js";

type Origin = Pick<MessageRow, "author" | "sender" | "target" | "verification">;

/** The records of mail that got past the edge, whatever became of it then. */
const PASSED = "(attempt_count > 0 OR status NOT IN ('refused', 'dropped', 'deferred'))";

/**
 * The author is counted, since bulk mail has a new envelope sender each time and automatic answers have none. Proven
 * mail is counted apart, so that a forger cannot use up the real sender's allowance.
 */
function senderOf({ author, sender, target, verification }: Origin): string {
  const { local, domain } = toAddress(canonicalAddress(author || sender));
  return JSON.stringify([target, local, domain, Boolean(verification && JSON.parse(verification).proof)]);
}

/**
 * How much mail each sender has got through to each target in the last hour. The count is kept in memory and is read
 * back from the records when the ledger wakes, so it writes no rows.
 */
export class Senders {
  /** By delivery id, oldest first. */
  readonly #recent = new Map<string, { sender: string; at: number }>();
  readonly #counts = new Map<string, number>();
  #isLoaded = false;

  constructor(
    private readonly db: Database,
    private readonly messages: Messages,
    private readonly alerts: Alerts,
  ) {}

  /** Counts a delivery, unless it was counted before. False if its sender is at the limit. */
  count(arrival: Arrival, limit: number, now: number): boolean {
    const { id, target } = arrival;
    if (!this.#isLoaded) this.#load(now - HOUR);
    this.#forget(now - HOUR);
    if (this.#recent.has(id) || this.db.first(`SELECT 1 FROM messages WHERE id = ? AND ${PASSED}`, id)) return true;

    const sender = senderOf(arrival);
    if ((this.#counts.get(sender) ?? 0) >= limit) {
      this.alerts.flood(target, now);
      return false;
    }
    // A record's time is when it was counted, so one from an earlier try that was turned away makes way for a new one.
    const earlier = this.messages.get(id);
    this.messages.apply(earlier, { kind: "expired", bytesAreGone: false }, now);
    this.#add(id, sender, now);
    return true;
  }

  #load(since: number): void {
    const rows = this.db.all<Origin & Pick<MessageRow, "id" | "received_at">>(
      `SELECT id, received_at, author, sender, target, verification FROM messages
       WHERE seq > ? AND ${PASSED} ORDER BY seq`,
      since * 1000,
    );
    for (const row of rows) this.#add(row.id, senderOf(row), row.received_at);
    this.#isLoaded = true;
  }

  #add(id: string, sender: string, at: number): void {
    this.#recent.set(id, { sender, at });
    this.#counts.set(sender, (this.#counts.get(sender) ?? 0) + 1);
  }

  #forget(until: number): void {
    for (const [id, { sender, at }] of this.#recent) {
      if (at > until) return;
      this.#recent.delete(id);
      const left = (this.#counts.get(sender) ?? 0) - 1;
      if (left > 0) this.#counts.set(sender, left);
      else this.#counts.delete(sender);
    }
  }
}
