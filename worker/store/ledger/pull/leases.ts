import { randomHex } from "../../../../core/lib/crypto.js";
import { SECOND } from "../../../../core/lib/time.js";
import { type LeaseName, MOST_LEASES, type Notice } from "../../../../core/protocol/pull.js";
import { type AttemptResult, outcomeOf, outcomeOfRetry } from "../../../delivery/attempt.js";
import type { Result } from "../../../delivery/delivery.js";
import { settingsOf } from "../../../settings.js";
import { leaseMs } from "../../timing.js";
import { isDown, type TargetRow } from "../retry/health.js";
import { type AttemptParts, logAttempt } from "../retry/retries.js";
import { LEASED, type MessageRow, OWNER_MARK, type Scope } from "../schema.js";
import { type Change, pullAttempt } from "../steps.js";

/** What a token may pull. */
export interface PullScope extends Scope {
  targets: string[];
}

/** Who pulls: a listener's socket, or a plain request. */
export interface Puller extends PullScope {
  name: string;
}

export const pullerNamed = (name: string, scope: PullScope): Puller => ({
  ...scope,
  name: scope.owner ? OWNER_MARK + name : name,
});

export const mayPull = ({ targets, owner }: PullScope, row: MessageRow): boolean =>
  targets.includes(row.target) && (owner === undefined || owner === row.owner);

/** How many leases a puller has, and when it got the latest. */
export type Load = { count: number; latestAt: number };

/** The attempts that listeners make. Each is a lease in the record, so it outlasts hibernation and restarts. */
export class Leases {
  constructor(private readonly parts: AttemptParts) {}

  /** The pending message that is next for this puller. */
  nextDue({ targets, owner }: Puller, now: number): MessageRow | undefined {
    const { backlog, rerouting } = this.parts;
    for (;;) {
      const firsts = owner
        ? targets.flatMap((target) => backlog.firstOf(owner, target) ?? [])
        : this.#open(targets).flatMap((target) => backlog.next(target, now) ?? []);
      const [row] = firsts.sort((one, other) => (one.due_at ?? 0) - (other.due_at ?? 0));
      if (!row || (row.due_at ?? 0) > now) return undefined;
      if (rerouting.appFor(row, now)) return row;
    }
  }

  nextTimes({ targets, owner }: Puller, now: number): (number | undefined)[] {
    const { backlog } = this.parts;
    return owner
      ? targets.map((target) => backlog.firstOf(owner, target)?.due_at ?? undefined)
      : this.#open(targets).map((target) => backlog.nextAt(target, now));
  }

  /** Begins an attempt. Mail that is just arriving has a lease already, which passes to the puller. */
  lend(row: MessageRow, { name, owner }: Puller, now: number): Notice {
    const { id, sender, recipient, size, replay_nonce } = row;
    const terms = { lease: row.lease ?? randomHex(8), leaseMs: this.#leaseMs(row), keepMs: 0 };
    const event = { kind: "pullBegan", ...terms, listener: name } as const;
    if (row.lease || owner) this.parts.messages.apply(row, event, now);
    else this.parts.backlog.take(row, event, now);
    const envelope = { from: sender, to: recipient };
    return { id, lease: terms.lease, envelope, size, replay: replay_nonce, leaseSeconds: terms.leaseMs / SECOND };
  }

  /** Undefined if the lease is over, or is for mail that this token does not open. */
  find(name: LeaseName, scope: PullScope): MessageRow | undefined {
    const row = this.parts.messages.leased(name);
    return row?.listener && mayPull(scope, row) ? row : undefined;
  }

  lentTo({ name }: Puller): MessageRow[] {
    return this.parts.db.all<MessageRow>(`SELECT * FROM ${LEASED} AND listener = ?`, name);
  }

  /** By each puller's name. */
  loads(): Map<string, Load> {
    // A message that may crash its listener leaves no room for any other.
    const query = `SELECT listener, iif(max(crashes), ?, count(*)) AS count, max(leased_at) AS latestAt
      FROM ${LEASED} AND listener IS NOT NULL GROUP BY listener`;
    const rows = this.parts.db.all<Load & { listener: string }>(query, MOST_LEASES);
    return new Map(rows.map((row) => [row.listener, row]));
  }

  /** Leaves out managed addresses that have no mail waiting, so that thousands of them can listen at little cost. */
  mayHaveMail(pullers: Puller[]): (puller: Puller) => boolean {
    const owners = pullers.filter(({ owner }) => owner);
    const targets = [...new Set(owners.flatMap((puller) => puller.targets))];
    const waiting = targets.map((target) => this.parts.backlog.ownersWaiting(target, owners.length));
    const known = new Set(waiting.flat());
    return ({ owner }) => !owner || known.has(owner) || known.has(undefined);
  }

  /** False if the lease is over, or has lasted as long as one may. */
  extend(name: LeaseName, puller: Puller, now: number): boolean {
    const row = this.find(name, puller);
    if (!row) return false;
    const event = { kind: "leaseExtended", listener: puller.name, leaseMs: this.#leaseMs(row) } as const;
    return this.parts.messages.apply(row, event, now) !== undefined;
  }

  /** Ends an attempt. Undefined if the lease is over. */
  settle(name: LeaseName, puller: Puller, result: AttemptResult, now: number): Result | undefined {
    const row = this.find(name, puller);
    if (!row) return undefined;
    const attempt = pullAttempt(result, row, now);
    const hasSender = row.status === "receiving";
    const outcome = hasSender ? outcomeOf(attempt, "spool", true) : outcomeOfRetry(attempt);
    this.parts.attempts.settle(name, { attempt, outcome, stored: true }, now);
    if (!hasSender) logAttempt(row, attempt, outcome);
    return { outcome, attempt };
  }

  /** Accepts a message from its sender with no verdict yet. A listener that is working on it keeps its lease. */
  spool(row: MessageRow, now: number): Result | undefined {
    const { messages, env } = this.parts;
    return resultOf(messages.apply(row, { kind: "senderLeft", retryMs: settingsOf(env).retryMs }, now));
  }

  /** A listener that leaves says nothing of its target's health, since laptops close and processes restart. */
  abandon(row: MessageRow, now: number): Result | undefined {
    const { messages, attempts } = this.parts;
    return resultOf(messages.apply(row, { kind: "listenerLeft", ...attempts.termsFor(row) }, now));
  }

  /** A target that is down gets one message at a time, as a trial. */
  #open(names: string[]): TargetRow[] {
    const { db, health } = this.parts;
    const isOnTrial = ({ name }: TargetRow): unknown =>
      db.first(
        `SELECT 1 FROM ${LEASED} AND status = 'pending' AND target = ? AND substr(listener, 1, 1) IS NOT ? LIMIT 1`,
        name,
        OWNER_MARK,
      );
    return health.all().filter((target) => names.includes(target.name) && !(isDown(target) && isOnTrial(target)));
  }

  #leaseMs({ recipient }: MessageRow): number {
    return leaseMs(settingsOf(this.parts.env).targetFor(recipient));
  }
}

/** What to tell a sender who is waiting, now that the ledger has taken the message over. */
function resultOf(change: Change | undefined): Result | undefined {
  if (!change?.row) return undefined;
  const attempt = change.effects.find((effect) => effect.kind === "attempt")?.attempt;
  return { outcome: { status: "pending", reason: change.row.reason ?? undefined }, attempt };
}
