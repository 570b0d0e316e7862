import type { Status } from "../../../core/admin/records.js";
import { HOUR } from "../../../core/lib/time.js";
import type { Outcome } from "../../delivery/attempt.js";
import type { Database } from "./database.js";
import type { Messages } from "./messages.js";
import type { Arrival } from "./schema.js";
import type { Senders } from "./senders.js";
import type { EventOf } from "./steps.js";
import { hasPassed } from "./steps.js";
import type { Alerts } from "./upkeep/alerts.js";

export type Admission = "admitted" | "duplicate" | "busy";

/** For each status of mail that is turned away. Anyone can send such mail, and each record costs writes. */
const RECORDS_PER_HOUR = 200;

/** How a delivery gets its record, while its sender is connected. */
export class Arrivals {
  constructor(
    private readonly db: Database,
    private readonly messages: Messages,
    private readonly senders: Senders,
    private readonly alerts: Alerts,
  ) {}

  /** Counts a delivery towards `max_per_sender_per_hour`. False if its sender is at the limit. */
  countSender(arrival: Arrival, limit: number, now: number): boolean {
    const known = this.messages.get(arrival.id);
    if (known && hasPassed(known)) return true;
    if (!this.senders.count({ ...arrival, owner: null }, limit, now)) {
      this.alerts.flood(arrival.target, now);
      return false;
    }
    // A record's time is when it was counted, so one from an earlier try that was turned away makes way for a new one.
    this.messages.apply(known, { kind: "expired", bytesAreGone: false }, now);
    return true;
  }

  /** Makes the record of mail that is about to be stored. `busy` means that another copy is arriving right now. */
  admit(event: EventOf<"arrived">, now: number): Admission {
    const known = this.messages.get(event.arrival.id);
    if (this.messages.apply(known, event, now)) return "admitted";
    return known?.status === "receiving" ? "busy" : "duplicate";
  }

  /** Notes what was done at the edge, unless an earlier copy is in our care. False if that leaves no record. */
  record(arrival: Arrival, outcome: Outcome, now: number): boolean {
    const { status } = outcome;
    const known = this.messages.get(arrival.id);
    if (!known && status !== "forwarded" && this.#countThisHour(status, now) >= RECORDS_PER_HOUR) return false;
    this.messages.apply(known, { kind: "decidedAtEdge", arrival, outcome }, now);
    return true;
  }

  #countThisHour(status: Status, now: number): number {
    return this.db.number("SELECT count FROM tally WHERE hour = ? AND status = ?", Math.floor(now / HOUR), status) ?? 0;
  }
}
