import { type AnyQuery, SENT_STATUSES } from "../../../../core/admin/records.js";
import { SHORTEST_PREFIX } from "../../words.js";
import type { Addresses } from "../addresses/addresses.js";
import type { Database } from "../database.js";
import { isSent, type MessageRow, NO_MAIL, type Scope, seqAt } from "../schema.js";
import { discreetAnswer, discreetRow } from "./discretion.js";
import { type TimedAnswer, testsOf } from "./filters.js";

/** Text is searched without an index, and mail waits while that runs. So one request looks at this many at most. */
const MOST_SCANNED = 2000;
const SCAN_STEP = 250;
/** A record counts once for each answer that is read, and once more for each of this many characters of addresses. */
const RECORD_LENGTH = 1000;
const NEWEST = Number.MAX_SAFE_INTEGER;

export const LONGEST_THREAD = 500;

/** The cursor is null once nothing is left to look at. */
interface Page<T> {
  rows: T[];
  cursor: string | null;
}

/** Only received mail waits to be done. */
export const isDone = (thread: MessageRow[]): boolean => thread.every((row) => row.done || isSent(row));

/** Adds to the work that a request has done. */
type Weigh = (weight: number) => void;

/** Finds records, and only those in the caller's scope. No request costs more as the mail piles up. */
export class Search {
  constructor(
    private readonly db: Database,
    private readonly addresses: Addresses,
    /** The Message-ID on the record of sent mail that went out under several. */
    private readonly firstIdOf: (messageId: string) => string | null | undefined,
  ) {}

  /** By its id, or by a start of it that no other in the scope has. */
  byId({ owner }: Scope, prefix: string): MessageRow | undefined {
    if (prefix.length < SHORTEST_PREFIX) return undefined;
    const query = "SELECT * FROM messages WHERE id >= ?1 AND id < ?1 || 'g' AND (?2 IS NULL OR +owner = ?2) LIMIT 2";
    const rows = this.db.all<MessageRow>(query, prefix, owner ?? null);
    return rows.length === 1 ? rows[0] : undefined;
  }

  /** The next matches, newest first. They are received mail, unless sent mail is asked for. */
  page(scope: Scope, given: AnyQuery): Page<MessageRow> {
    const query = { ...given, sent: given.sent ?? SENT_STATUSES.some((status) => status === given.status) };
    const matches = this.#matcher(scope, query);
    return this.#scan(scope, query, (row, weigh) => (matches(row, weigh) ? row : undefined));
  }

  /** The next threads that have a match, each as its messages. `since` and `until` go by a thread's latest message. */
  threads(scope: Scope, { done, ...query }: AnyQuery): Page<MessageRow[]> {
    const matches = this.#matcher(scope, query);
    const { address, since, until, cursor, limit } = query;
    return this.#scan(scope, { address, since, until, cursor, limit }, (row, weigh) => {
      weigh(1);
      if (row.thread && this.threadOf(row, 1)[0]?.seq !== row.seq) return undefined;
      const thread = this.threadOf(row);
      const hasMatch = thread.filter((each) => matches(each, weigh)).length > 0;
      return hasMatch && isDone(thread) === (done ?? isDone(thread)) ? thread : undefined;
    });
  }

  /** A message of the thread that has this id, which outlasts the message that it was taken from. */
  inThread(scope: Scope, prefix: string): MessageRow | undefined {
    if (prefix.length < SHORTEST_PREFIX) return undefined;
    const query =
      "SELECT * FROM messages WHERE thread >= ?1 AND thread < ?1 || 'g' AND (?2 IS NULL OR +owner = ?2) LIMIT 1";
    return this.byId(scope, prefix) ?? this.db.first<MessageRow>(query, prefix, scope.owner ?? null);
  }

  /** The newest messages of a message's thread, oldest first. */
  threadOf(row: MessageRow, most = LONGEST_THREAD): MessageRow[] {
    const query =
      "SELECT * FROM messages INDEXED BY by_thread WHERE thread = ? AND owner IS ? ORDER BY seq DESC LIMIT ?";
    return row.thread ? this.db.all<MessageRow>(query, row.thread, row.owner, most).reverse() : [row];
  }

  #matcher({ owner }: Scope, query: AnyQuery): (row: MessageRow, weigh: Weigh) => boolean {
    const tests = testsOf(query);
    return (row, weigh) => {
      let answers: TimedAnswer[] | undefined;
      const read = (): TimedAnswer[] => (answers ??= this.#answersTo(row));
      const seen = owner && (query.search || query.words) ? discreetRow(row, () => read().at(-1)) : row;
      const isMatch = tests.every((test) => test(seen, owner ? () => read().map(discreetAnswer) : read));
      weigh(weightOf(row, answers));
      return isMatch;
    };
  }

  /** Goes through the records, newest first, for those that `pick` makes something of. */
  #scan<T>(scope: Scope, query: AnyQuery, pick: (row: MessageRow, weigh: Weigh) => T | undefined): Page<T> {
    const { limit = MOST_SCANNED, cursor, until } = query;
    const source = this.#sourceFor(scope, query);
    const rows: T[] = [];
    let before = Math.min(cursor ? this.#seqOf(scope, Number(cursor)) : NEWEST, seqAt(until) ?? NEWEST);
    let scanned = 0;
    const weigh: Weigh = (weight) => (scanned += weight);

    // The first step is enough if all of it matches.
    for (let step = Math.min(limit + 1, SCAN_STEP); ; step = SCAN_STEP) {
      const select = `SELECT * FROM ${source.from} AND seq < ? AND seq >= ? ORDER BY seq DESC LIMIT ?`;
      const found = this.db.all<MessageRow>(select, ...source.values, before, seqAt(query.since) ?? 0, step);
      for (const row of found) {
        if (scanned >= MOST_SCANNED) return { rows, cursor: this.#cursorOf(scope, before) };
        const picked = pick(row, weigh);
        if (picked && rows.length === limit) return { rows, cursor: this.#cursorOf(scope, before) };
        if (picked) rows.push(picked);
        before = row.seq;
      }
      if (found.length < step) return { rows, cursor: null };
    }
  }

  /** The narrowest index that holds every match. */
  #sourceFor(
    scope: Scope,
    { address, messageId, status, sent }: AnyQuery,
  ): { from: string; values: SqlStorageValue[] } {
    const owner = this.#ownerIn(scope, address);
    const by = (index: string, column: string, value: SqlStorageValue) => ({
      from: `messages INDEXED BY ${index} WHERE ${column} = ?`,
      values: [value],
    });
    if (owner !== undefined) return by("by_owner", "owner", owner);
    if (messageId) return by("by_message_id", "message_id", (sent && this.firstIdOf(messageId)) || messageId);
    if (status) return by("by_status", "status", status);
    return { from: sent ? "messages INDEXED BY sent WHERE recipients IS NOT NULL" : "messages WHERE 1", values: [] };
  }

  /** The one owner whose mail is wanted, if the scope or the filter names one. */
  #ownerIn({ owner }: Scope, address: string | undefined): number | undefined {
    if (address === undefined) return owner;
    const named = this.addresses.named(address)?.id ?? NO_MAIL.owner;
    return owner === undefined || owner === named ? named : NO_MAIL.owner;
  }

  #answersTo({ seq }: MessageRow): TimedAnswer[] {
    const query = "SELECT at, result, fault, status, answer FROM attempts WHERE seq = ? ORDER BY number";
    return this.db.all<TimedAnswer>(query, seq);
  }

  /** The end of a `seq` counts all the mail of its millisecond. An owner's cursor counts only its own. */
  #cursorOf({ owner }: Scope, seq: number): string {
    return String(owner ? millisecondOf(seq) + this.#sameMillisecond(owner, seq).indexOf(seq) : seq);
  }

  #seqOf({ owner }: Scope, cursor: number): number {
    return owner ? (this.#sameMillisecond(owner, cursor)[cursor % 1000] ?? millisecondOf(cursor) + 1000) : cursor;
  }

  #sameMillisecond(owner: number, seq: number): number[] {
    const query = "SELECT seq FROM messages INDEXED BY by_owner WHERE owner = ?1 AND seq BETWEEN ?2 AND ?2 + 999";
    return this.db.all<{ seq: number }>(query, owner, millisecondOf(seq)).map((row) => row.seq);
  }
}

const millisecondOf = (seq: number): number => seq - (seq % 1000);

const weightOf = ({ people }: MessageRow, answers: TimedAnswer[] = []): number =>
  Math.max(answers.length, 1) + Math.floor((people?.length ?? 0) / RECORD_LENGTH);
