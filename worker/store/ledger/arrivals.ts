import { randomHex } from "../../../core/lib/crypto.js";
import { HOUR } from "../../../core/lib/time.js";
import type { Outcome } from "../../delivery/attempt.js";
import { NO_SUCH_ADDRESS } from "../../delivery/attempt.js";
import type { Addresses } from "./addresses/addresses.js";
import { phaseOf } from "./phases.js";
import type { Records } from "./records.js";
import type { Arrival, MessageRow } from "./schema.js";
import type { Senders } from "./senders.js";
import type { EventOf, Owned } from "./steps.js";
import { hasPassed } from "./steps.js";
import type { Threads } from "./threads.js";
import type { Alerts } from "./upkeep/alerts.js";

/** `busy` means that another copy is arriving right now. */
export type Admission =
  | { kind: "admitted"; replayNonce: string | null }
  | { kind: "duplicate" | "busy" }
  | { kind: "unknownAddress"; isRecorded: boolean };

/** As the Worker passes it, which knows whether the target is managed. */
export type Newcomer = Arrival & {
  needsOwner: boolean;
  /** The ids in In-Reply-To and References. */
  references: string[];
};

/** For each status of mail that is turned away. Anyone can send such mail, and each record costs writes. */
const RECORDS_PER_HOUR = 200;

/** How a delivery gets its record and its owner, while its sender is connected. */
export class Arrivals {
  constructor(
    private readonly records: Records,
    private readonly addresses: Addresses,
    private readonly threads: Threads,
    private readonly senders: Senders,
    private readonly alerts: Alerts,
  ) {}

  /** Counts a delivery towards `max_per_sender_per_hour`. False if its sender is at the limit. */
  countSender(newcomer: Newcomer, limit: number, now: number): boolean {
    const { arrival, isUnknown } = this.#withOwner(newcomer, now);
    const found = this.records.messages.get(arrival.id);
    const known = found?.owner === arrival.owner ? found : undefined;
    if (isUnknown || (known && hasPassed(known))) return true;
    if (!this.senders.count(arrival, limit, now)) {
      this.alerts.flood(arrival.target, now);
      return false;
    }
    // A record's time is when it was counted, so one from an earlier try that was turned away makes way for a new one.
    this.records.messages.apply(known, { kind: "expired", bytesAreGone: false }, now);
    return true;
  }

  /** Makes the record of mail that is about to be stored. */
  admit(newcomer: Newcomer, terms: Omit<EventOf<"arrived">, "kind" | "arrival">, now: number): Admission {
    const { arrival, isUnknown } = this.#withOwner(newcomer, now);
    if (isUnknown) return { kind: "unknownAddress", isRecorded: this.#record(arrival, NO_SUCH_ADDRESS, now) };
    const known = this.#earlierCopy(arrival);
    const row = this.records.messages.apply(known, { kind: "arrived", arrival, ...terms }, now)?.row;
    if (row) this.threads.join(row, newcomer.references.concat(row.message_id ?? []));
    if (row) return { kind: "admitted", replayNonce: row.owner === null ? null : row.replay_nonce };
    return { kind: known?.status === "receiving" ? "busy" : "duplicate" };
  }

  /** Notes what was done at the edge. Mail for an address that does not exist bounces, whatever the policy said. */
  record(newcomer: Newcomer, decided: Outcome, now: number): { outcome: Outcome; isRecorded: boolean } {
    const { arrival, isUnknown } = this.#withOwner(newcomer, now);
    const outcome = isUnknown ? NO_SUCH_ADDRESS : decided;
    return { outcome, isRecorded: this.#record(arrival, outcome, now) };
  }

  /** The record of an earlier copy that is in our care stays as it is. False if there is no record. */
  #record(arrival: Owned, outcome: Outcome, now: number): boolean {
    const { db, messages } = this.records;
    const known = this.#earlierCopy(arrival);
    const thisHour = db.number(
      "SELECT count FROM tally WHERE hour = ? AND status = ?",
      Math.floor(now / HOUR),
      outcome.status,
    );
    if (!known && outcome.status !== "forwarded" && (thisHour ?? 0) >= RECORDS_PER_HOUR) return false;
    messages.apply(known, { kind: "decidedAtEdge", arrival, outcome }, now);
    return true;
  }

  #withOwner({ needsOwner, references: _, ...arrival }: Newcomer, now: number): { arrival: Owned; isUnknown: boolean } {
    const owner = needsOwner ? this.addresses.ownerOf(arrival.recipient, now) : undefined;
    const nonce = owner?.nonce && { replay_nonce: owner.nonce };
    return { arrival: { ...arrival, owner: owner?.id ?? null, ...nonce }, isUnknown: needsOwner && !owner };
  }

  /**
   * A delivery id does not know of owners, so a message that is sent again may find its id on another owner's record.
   * That record then gets a new id and stays its owner's, and this one starts afresh.
   */
  #earlierCopy(arrival: Owned): MessageRow | undefined {
    const known = this.records.messages.get(arrival.id);
    if (!known || known.owner === arrival.owner) return known;
    if (arrival.owner === null && phaseOf(known) !== "ended") return known;
    this.records.messages.note(known, { id: randomHex(16) });
    // The app may have had it, and would drop it as a duplicate.
    if (known.object_key || known.attempt_count > 0) arrival.replay_nonce ??= randomHex(8);
    return undefined;
  }
}
