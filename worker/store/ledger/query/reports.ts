import type { AnyQuery, SentStatus } from "../../../../core/admin/records.js";
import {
  type AttemptRecord,
  type Counts,
  type FailingTarget,
  type MatchCount,
  type MessageDetail,
  type MessagePage,
  SENT_STATUSES,
  STATUSES,
  type Status,
} from "../../../../core/admin/records.js";
import type { AnyRecord, SentDetail, Thread, ThreadPage, ThreadSummary } from "../../../../core/admin/sent.js";
import { isManaged } from "../../../../core/config/targets.js";
import { shownUrl } from "../../../../core/lib/http.js";
import { truncate } from "../../../../core/lib/text.js";
import { HOUR } from "../../../../core/lib/time.js";
import type { Settings } from "../../../settings.js";
import type { Addresses } from "../addresses/addresses.js";
import type { Database } from "../database.js";
import type { Health, TargetRow } from "../retry/health.js";
import { isSent, type MessageRow, recipientsOf, type Scope, TALLY } from "../schema.js";
import type { Backfill } from "../upkeep/backfill.js";
import { discreetAnswer, discreetRow } from "./discretion.js";
import { isDone, LONGEST_THREAD, type Search } from "./search.js";

const LISTED_ANSWER = 200;

type AttemptRow = Pick<AttemptRecord, "result" | "fault" | "status" | "answer"> & {
  at: number;
  cause: AttemptRecord["trigger"];
  duration_ms: number;
};

const iso = (time: number): string => new Date(time).toISOString();

function attemptOf({ at, cause, result, fault, status, duration_ms, answer }: AttemptRow): AttemptRecord {
  return { at: iso(at), trigger: cause, result, fault, status, durationMs: duration_ms, answer };
}

/** What the admin API shows of the records. No query here costs more as the mail piles up. */
export class Reports {
  constructor(
    private readonly db: Database,
    private readonly health: Health,
    private readonly search: Search,
    private readonly backfill: Backfill,
    private readonly addresses: Addresses,
  ) {}

  detail(scope: Scope, row: MessageRow, now: number): MessageDetail | SentDetail {
    const all = this.db.all<AttemptRow>("SELECT * FROM attempts WHERE seq = ? ORDER BY number", row.seq);
    const attempts = scope.owner ? all.map(discreetAnswer) : all;
    const verified = row.verification && { verification: JSON.parse(row.verification) };
    return { ...this.#record(scope, row), ...verified, attempts: attempts.map(attemptOf), asOf: iso(now) };
  }

  list(scope: Scope, query: AnyQuery, now: number): MessagePage<AnyRecord> {
    const { rows, cursor } = this.search.page(scope, query);
    return {
      messages: rows.map((row) => this.#record(scope, row)),
      cursor,
      asOf: iso(now),
      ...this.#caveat(scope, query),
    };
  }

  threads(scope: Scope, query: AnyQuery): ThreadPage {
    const { rows, cursor } = this.search.threads(scope, query);
    const threads = rows.map((thread): ThreadSummary => {
      const latest = this.#record(scope, thread.at(-1) as MessageRow);
      const done = isDone(thread);
      return {
        id: latest.threadId ?? latest.id,
        subject: thread[0]?.subject ?? "",
        messageCount: thread.length,
        done,
        latest,
      };
    });
    return { threads, cursor };
  }

  thread(scope: Scope, id: string): Thread | undefined {
    const row = this.search.inThread(scope, id);
    if (!row) return undefined;
    const rows = this.search.threadOf(row, LONGEST_THREAD + 1);
    const messages = rows.slice(-LONGEST_THREAD).map((each) => this.#record(scope, each));
    return { id: row.thread ?? row.id, messages, ...(rows.length > LONGEST_THREAD && { incomplete: true }) };
  }

  count(scope: Scope, { limit: _, ...query }: AnyQuery): MatchCount {
    const { status, sent, ...others } = query;
    if (!scope.owner && Object.values(others).every((value) => value === undefined)) {
      const ofDirection: readonly string[] = sent === undefined && status ? [status] : sent ? SENT_STATUSES : STATUSES;
      const statuses = JSON.stringify(ofDirection.filter((each) => each === (status ?? each)));
      const count = this.db.number(
        `SELECT sum(count) FROM ${TALLY} WHERE status IN (SELECT value FROM json_each(?))`,
        statuses,
      );
      return { count: count ?? 0, cursor: null };
    }
    const { rows, cursor } = this.search.page(scope, query);
    return { count: rows.length, cursor, ...this.#caveat(scope, query) };
  }

  counts(settings: Settings | undefined, now: number): Counts {
    type Tally = { hour: number; status: Status | SentStatus; count: number };
    const byStatus = (rows: Tally[]): Partial<Record<Status | SentStatus, number>> =>
      Object.fromEntries(rows.map(({ status, count }) => [status, count]));

    const firstHour = Math.floor(now / HOUR) - 23;
    const totals = byStatus(this.db.all<Tally>(`SELECT status, sum(count) AS count FROM ${TALLY} GROUP BY status`));
    const recent = this.db
      .all<Tally>(`SELECT * FROM ${TALLY} WHERE hour >= ?`, firstHour)
      .filter(({ status }) => STATUSES.some((each) => each === status));
    const oldest = this.db.number("SELECT received_at FROM messages WHERE status = 'pending' ORDER BY seq LIMIT 1");
    const sent = SENT_STATUSES.reduce((sum, status) => sum + (totals[status] ?? 0), 0);
    return {
      statuses: Object.fromEntries(STATUSES.map((status) => [status, totals[status] ?? 0])) as Record<Status, number>,
      oldestPendingAt: oldest === undefined ? null : iso(oldest),
      hours: Array.from({ length: 24 }, (_, index) => ({
        start: iso((firstHour + index) * HOUR),
        statuses: byStatus(recent.filter(({ hour }) => hour === firstHour + index)),
      })),
      ...((sent > 0 || settings?.sends) && { sent }),
      ...(settings?.targets.some(isManaged) && { managed: true }),
      ...(totals.held && { held: totals.held }),
      down: this.health.failing(now).map((target) => this.#failing(target, settings, now)),
    };
  }

  #failing({ name, failing_since, failed_seq }: TargetRow, settings: Settings | undefined, now: number): FailingTarget {
    const message = this.db.first<MessageRow>("SELECT * FROM messages WHERE seq = ?", failed_seq);
    const app = message && settings?.targetFor(message.recipient);
    return {
      target: name,
      since: iso(failing_since ?? now),
      url: app?.kind === "app" ? shownUrl(app.url) : null,
      lastAttempt: this.#lastAttempt(failed_seq),
      hasPending: this.health.hasPending(name),
    };
  }

  #caveat({ owner }: Scope, query: AnyQuery): { incomplete?: true } {
    return !owner && this.backfill.hides(query) ? { incomplete: true } : {};
  }

  #lastAttempt(seq: number | null): AttemptRecord | null {
    const row = this.db.first<AttemptRow>("SELECT * FROM attempts WHERE seq = ? ORDER BY number DESC LIMIT 1", seq);
    return row ? attemptOf(row) : null;
  }

  #record({ owner }: Scope, stored: MessageRow): AnyRecord {
    const isSettled = stored.status === "delivered" || stored.status === "kept" || isSent(stored);
    const last = isSettled ? undefined : (this.#lastAttempt(stored.seq) ?? undefined);
    const row = owner ? discreetRow(stored, () => last) : stored;
    const address = this.addresses.get(row.owner)?.address;
    // When a target may next be called depends on other mail too.
    const notBefore = (): number => (owner ? 0 : this.health.get(row.target).next_at);
    const isWaiting = row.status === "pending" && !row.lease;
    const answer = last && (owner ? discreetAnswer(last) : last).answer;
    const kind = isSent(row)
      ? ({
          direction: "sent",
          status: row.status as SentStatus,
          recipients: recipientsOf(row),
          references: row.refers_to?.match(/\S+/g) ?? [],
          ...(row.via && { via: row.via }),
        } as const)
      : ({ direction: "received", status: row.status as Status } as const);
    return {
      id: row.id,
      ...kind,
      threadId: row.thread ?? row.id,
      receivedAt: iso(row.received_at),
      envelope: { from: row.sender, to: row.recipient },
      from: row.author,
      fromName: row.author_name ?? "",
      subject: row.subject,
      messageId: row.message_id,
      size: row.size,
      target: row.target,
      attemptCount: row.attempt_count,
      nextAttemptAt: isWaiting ? iso(Math.max(row.due_at ?? 0, notBefore(), Date.now())) : null,
      reason: row.reason,
      answer: answer ? truncate(answer, LISTED_ANSWER) : null,
      stored: row.object_key !== null,
      done: row.done === 1,
      ...(address && { address }),
      ...(row.copy_error && { copyError: row.copy_error }),
    };
  }
}
