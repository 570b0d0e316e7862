import { randomHex } from "../../../core/lib/crypto.js";
import { HOUR } from "../../../core/lib/time.js";
import { NO_SUCH_ADDRESS, type Outcome } from "../../delivery/attempt.js";
import type { Addresses } from "./addresses/addresses.js";
import type { LedgerParts } from "./parts.js";
import { phaseOf } from "./phases.js";
import type { Arrival, MessageRow } from "./schema.js";
import type { Senders } from "./senders.js";
import { type EventOf, gotPastEdge, type OwnedArrival } from "./steps.js";
import type { Threads } from "./threads.js";
import type { Alerts } from "./upkeep/alerts.js";

/** `busy` means that another copy is arriving right now. */
export type Admission =
  | { kind: "admitted"; replayNonce: string | null }
  | { kind: "duplicate" | "busy" }
  | { kind: "unknownAddress"; isRecorded: boolean };

/** As the Worker passes it, which knows whether the target is managed. */
export type ArrivalReport = Arrival & {
  needsOwner: boolean;
  /** The ids in In-Reply-To and References. */
  references: string[];
};

/** For each status of mail that is turned away. Anyone can send such mail, and each record costs writes. */
const RECORDS_PER_HOUR = 200;

/** How a delivery gets its record and its owner, while its sender is connected. */
export class Arrivals {
  constructor(
    private readonly parts: LedgerParts,
    private readonly addresses: Addresses,
    private readonly threads: Threads,
    private readonly senders: Senders,
    private readonly alerts: Alerts,
  ) {}

  /** Counts a delivery towards `max_per_sender_per_hour`. False if its sender is at the limit. */
  countSender(report: ArrivalReport, limit: number, now: number): boolean {
    const { arrival, isUnknown } = this.#withOwner(report, now);
    const found = this.parts.messages.get(arrival.id);
    const known = found?.owner === arrival.owner ? found : undefined;
    if (isUnknown || (known && gotPastEdge(known))) return true;
    if (!this.senders.count(arrival, limit, now)) {
      this.alerts.flood(arrival.target, now);
      return false;
    }
    // A record's time is when it was counted, so one from an earlier try that was turned away makes way for a new one.
    this.parts.messages.apply(known, { kind: "expired", bytesAreGone: false }, now);
    return true;
  }

  /** Makes the record of mail that is about to be stored. */
  admit(report: ArrivalReport, terms: Omit<EventOf<"arrived">, "kind" | "arrival">, now: number): Admission {
    const { arrival, isUnknown } = this.#withOwner(report, now);
    if (isUnknown) return { kind: "unknownAddress", isRecorded: this.#record(arrival, NO_SUCH_ADDRESS, now) };
    const known = this.#earlierCopy(arrival);
    const row = this.parts.messages.apply(known, { kind: "arrived", arrival, ...terms }, now)?.row;
    if (row) this.threads.join(row, report.references.concat(row.message_id ?? []));
    if (row) return { kind: "admitted", replayNonce: row.owner === null ? null : row.replay_nonce };
    return { kind: known?.status === "receiving" ? "busy" : "duplicate" };
  }

  /** Notes what was done at the edge. Mail for an address that does not exist bounces, whatever the policy said. */
  record(report: ArrivalReport, decided: Outcome, now: number): { outcome: Outcome; isRecorded: boolean } {
    const { arrival, isUnknown } = this.#withOwner(report, now);
    const outcome = isUnknown ? NO_SUCH_ADDRESS : decided;
    return { outcome, isRecorded: this.#record(arrival, outcome, now) };
  }

  /** The record of an earlier copy that is in our care stays as it is. False if there is no record. */
  #record(arrival: OwnedArrival, outcome: Outcome, now: number): boolean {
    const { messages } = this.parts;
    const known = this.#earlierCopy(arrival);
    if (!known && outcome.status !== "forwarded" && this.#hasEnoughRecords(arrival, outcome, now)) return false;
    messages.apply(known, { kind: "decidedAtEdge", arrival, outcome }, now);
    return true;
  }

  /** Each managed address has a limit of its own, so that a flood for others cannot hide why its mail bounced. */
  #hasEnoughRecords({ owner }: OwnedArrival, { status }: Outcome, now: number): boolean {
    const { db } = this.parts;
    const hour = Math.floor(now / HOUR);
    if ((db.number("SELECT count FROM tally WHERE hour = ? AND status = ?", hour, status) ?? 0) < RECORDS_PER_HOUR)
      return false;
    const own = "SELECT count(*) FROM messages INDEXED BY by_owner WHERE owner = ? AND seq >= ? AND status = ?";
    return owner === null || (db.number(own, owner, hour * HOUR * 1000, status) ?? 0) >= RECORDS_PER_HOUR;
  }

  #withOwner(
    { needsOwner, references: _, ...arrival }: ArrivalReport,
    now: number,
  ): { arrival: OwnedArrival; isUnknown: boolean } {
    const owner = needsOwner ? this.addresses.ownerOf(arrival.recipient, now) : undefined;
    const nonce = owner?.nonce && { replay_nonce: owner.nonce };
    return { arrival: { ...arrival, owner: owner?.id ?? null, ...nonce }, isUnknown: needsOwner && !owner };
  }

  /**
   * A delivery id does not know of owners, so a message that is sent again may find its id on another owner's record.
   * That record then gets a new id and stays its owner's, and this one starts afresh.
   */
  #earlierCopy(arrival: OwnedArrival): MessageRow | undefined {
    const known = this.parts.messages.get(arrival.id);
    if (!known || known.owner === arrival.owner) return known;
    if (arrival.owner === null && phaseOf(known) !== "ended") return known;
    this.parts.messages.note(known, { id: randomHex(16) });
    // The app may have had it, and would drop it as a duplicate.
    if (known.object_key || known.attempt_count > 0) arrival.replay_nonce ??= randomHex(8);
    return undefined;
  }
}
