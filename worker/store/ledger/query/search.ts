import type { MessageFilter, MessageQuery } from "../../../../core/admin/records.js";
import type { Addresses } from "../addresses/addresses.js";
import type { Database } from "../database.js";
import type { MessageRow, Scope } from "../schema.js";
import { seqAt } from "../schema.js";
import type { Answer } from "./discretion.js";
import { discreetAnswer, discreetRow } from "./discretion.js";
import { testsOf } from "./filters.js";

/** Text is searched without an index, and mail waits while that runs. So one request looks at this many at most. */
const MOST_SCANNED = 2000;
const SCAN_STEP = 250;
/** A record counts once for each answer that is read, and once more for each of this many characters of addresses. */
const RECORD_LENGTH = 1000;
const SHORTEST_PREFIX = 8;
const NEWEST = Number.MAX_SAFE_INTEGER;
/** Where an owner is looked for and there is none. No address has this id. */
const NOBODY = 0;

/** Finds records, and only those in the caller's scope. No request costs more as the mail piles up. */
export class Search {
  constructor(
    private readonly db: Database,
    private readonly addresses: Addresses,
  ) {}

  /** By its id, or by a start of it that no other in the scope has. */
  byId({ owner }: Scope, prefix: string): MessageRow | undefined {
    if (prefix.length < SHORTEST_PREFIX) return undefined;
    const query = "SELECT * FROM messages WHERE id >= ?1 AND id < ?1 || 'g' AND (?2 IS NULL OR +owner = ?2) LIMIT 2";
    const rows = this.db.all<MessageRow>(query, prefix, owner ?? null);
    return rows.length === 1 ? rows[0] : undefined;
  }

  /** The next matches, newest first. The cursor is null once nothing is left to look at. */
  page(scope: Scope, { limit = MOST_SCANNED, ...query }: MessageQuery): { rows: MessageRow[]; cursor: string | null } {
    const owner = this.#ownerIn(scope, query.address);
    const tests = testsOf(query);
    const isIndexed = owner === undefined || (!query.status && !query.messageId);
    // An owner's mail is read through its own index, which knows nothing of these two.
    if (!isIndexed)
      tests.unshift(
        (row) => row.status === (query.status ?? row.status) && row.message_id === (query.messageId ?? row.message_id),
      );
    const step = tests.length > 0 ? SCAN_STEP : limit + 1;
    const rows: MessageRow[] = [];
    let before = Math.min(
      query.cursor ? this.#seqOf(scope, Number(query.cursor)) : NEWEST,
      seqAt(query.until) ?? NEWEST,
    );
    let scanned = 0;

    for (;;) {
      const found = this.#rowsBefore(before, owner, query, step);
      for (const row of found) {
        if (scanned >= MOST_SCANNED) return { rows, cursor: this.#cursorOf(scope, before) };
        let answers: Answer[] | undefined;
        const read = (): Answer[] => (answers ??= this.#answersTo(row));
        const seen = scope.owner && tests.length > 0 ? discreetRow(row, () => read().at(-1)) : row;
        if (tests.every((test) => test(seen, scope.owner ? () => read().map(discreetAnswer) : read))) {
          if (rows.length === limit) return { rows, cursor: this.#cursorOf(scope, before) };
          rows.push(row);
        }
        before = row.seq;
        scanned += weightOf(row, answers);
      }
      if (found.length < step) return { rows, cursor: null };
    }
  }

  /** The one owner whose mail is wanted, if the scope or the filter names one. */
  #ownerIn({ owner }: Scope, address: string | undefined): number | undefined {
    if (address === undefined) return owner;
    const named = this.addresses.named(address)?.id ?? NOBODY;
    return owner === undefined || owner === named ? named : NOBODY;
  }

  #answersTo({ seq }: MessageRow): Answer[] {
    return this.db.all<Answer>("SELECT result, fault, status, answer FROM attempts WHERE seq = ? ORDER BY number", seq);
  }

  #rowsBefore(
    seq: number,
    owner: number | undefined,
    { status, messageId, since }: MessageFilter,
    limit: number,
  ): MessageRow[] {
    const [index, columns] =
      owner === undefined ? [messageId && "by_message_id", { status, message_id: messageId }] : ["by_owner", { owner }];
    const given = Object.entries(columns).filter(([, value]) => value !== undefined);
    const source = `messages ${index ? `INDEXED BY ${index}` : ""}`;
    const conditions = given.map(([name]) => `AND ${name} = ?`).join(" ");
    const query = `SELECT * FROM ${source} WHERE seq < ? AND seq >= ? ${conditions} ORDER BY seq DESC LIMIT ?`;
    return this.db.all<MessageRow>(query, seq, seqAt(since) ?? 0, ...given.map(([, value]) => value), limit);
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

const weightOf = ({ people }: MessageRow, answers: Answer[] = []): number =>
  Math.max(answers.length, 1) + Math.floor((people?.length ?? 0) / RECORD_LENGTH);
