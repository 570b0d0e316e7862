import type { LeaseName } from "../../../../core/protocol/pull.js";
import { settingsOf } from "../../../settings.js";
import { hasBytes } from "../../bytes.js";
import type { LedgerParts } from "../parts.js";
import { isLentToOwner, isSent, LEASED, type MessageRow } from "../schema.js";
import { isLastTry, type RetryTerms, type Settlement } from "../steps.js";
import type { Backlog } from "./backlog.js";
import type { Health } from "./health.js";

const MOST_TAKEN_BACK = 20;

/** How an attempt ends, whether it was posted or pulled: it reports, or its lease runs out. */
export class Attempts {
  constructor(
    private readonly parts: LedgerParts,
    private readonly health: Health,
    private readonly backlog: Backlog,
  ) {}

  /** False if the lease is over, in which case the message is no longer the caller's. */
  settle(name: LeaseName, settlement: Settlement, now: number): boolean {
    const { messages } = this.parts;
    const row = messages.leased(name);
    if (!row) return false;
    const isMessageToBlame = !isLentToOwner(row) && this.health.observe(row, settlement.attempt, now);
    const terms = this.termsFor(row, settlement.outcome.status === "pending");
    messages.apply(row, { kind: "attemptEnded", ...settlement, ...terms, isMessageToBlame }, now);
    if (isLastTry(row) && this.health.isKnownToBeDown(row.target, now)) this.backlog.parkLastTries(row.target, now);
    return true;
  }

  /** Takes back the messages whose attempt never reported, as after a crash. */
  async takeBack(now: number): Promise<void> {
    const { db, messages, commits, env } = this.parts;
    const query = `SELECT * FROM ${LEASED} AND due_at <= ? ORDER BY due_at LIMIT ?`;
    const takeBackOne = async ({ id, lease, object_key, status }: MessageRow): Promise<void> => {
      const stored = status === "pending" || (await hasBytes(env, object_key ?? ""));
      await commits.add((time) => {
        const row = messages.leased({ id, lease: lease ?? "" });
        // A listener may have extended the lease meanwhile.
        if (!row || (row.due_at ?? 0) > time) return;
        if (isSent(row)) messages.apply(row, { kind: "sendingRanOut", stored }, time);
        // In doubt the bytes count as missing. The sender still has them, and must not be told that we do.
        else messages.apply(row, { kind: "leaseRanOut", stored: stored ?? false, ...this.termsFor(row) }, time);
      });
    };
    await Promise.all(db.all<MessageRow>(query, now, MOST_TAKEN_BACK).map(takeBackOne));
  }

  /** When the next lease runs out. */
  nextAt(): number | undefined {
    return this.parts.db.number(`SELECT min(due_at) FROM ${LEASED}`);
  }

  /** The target's row is read only if there may be a retry. */
  termsFor({ target }: MessageRow, mayRetry = true): RetryTerms {
    const trialAt = mayRetry ? this.health.trialAt(target) : undefined;
    return { retryMs: settingsOf(this.parts.env).retryMs, jitter: Math.random(), trialAt };
  }
}
