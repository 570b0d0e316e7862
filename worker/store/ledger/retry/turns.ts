import { SECOND } from "../../../../core/lib/time.js";
import type { LedgerParts } from "../parts.js";
import { type MessageRow, RECIPIENT, WAITING_BY_RECIPIENT } from "../schema.js";
import type { Health, TargetRow } from "./health.js";

/** How many other recipients get a turn after each retry. */
const MOST_TURNS = 4;
/** A search that finds few may have read the whole backlog, so it is not repeated at once. */
const SEARCH_GAP_MS = 5 * SECOND;

type Turn = { id: string; addressee: string | number };

/**
 * Keeps one recipient's failing mail from holding up the others'. Such mail fills the front of the backlog, and would get
 * every retry. So when a retry goes to an app that is answering with errors, one message for each of a few other
 * recipients goes straight after it. The list of those is only in memory: after a restart, the next retry makes it anew.
 */
export class Turns {
  readonly #byTarget = new Map<string, { ids: string[]; searchAt: number }>();

  constructor(
    private readonly parts: LedgerParts,
    private readonly health: Health,
  ) {}

  /** The message whose turn it is, if it still waits for this target. */
  next(target: TargetRow, now: number): MessageRow | undefined {
    const ids = this.#byTarget.get(target.name)?.ids ?? [];
    for (; ids[0] && target.paused_until <= now; ids.shift()) {
      const row = this.parts.messages.get(ids[0]);
      if (row?.status === "pending" && !row.lease && row.target === target.name && (row.due_at ?? 0) <= now) return row;
    }
    ids.length = 0;
    return undefined;
  }

  /** To be called as a retry begins. */
  follow(row: MessageRow, now: number): void {
    const { ids = [], searchAt = 0 } = this.#byTarget.get(row.target) ?? {};
    if (ids[0] === row.id) ids.shift();
    else if (ids.length === 0 && searchAt <= now && this.health.answersWithFailures(row.target, now)) {
      const found = this.#othersDue(row, now);
      this.#byTarget.set(row.target, { ids: found, searchAt: found.length < MOST_TURNS ? now + SEARCH_GAP_MS : now });
    }
  }

  /** One message for each of the recipients who come after this one's, going round to the first. */
  #othersDue({ seq, target }: MessageRow, now: number): string[] {
    const { db } = this.parts;
    const select = `SELECT id, ${RECIPIENT} AS addressee FROM`;
    const own = db.first<Turn>(`${select} messages WHERE seq = ?`, seq)?.addressee ?? 0;
    const query = `${select} ${WAITING_BY_RECIPIENT} AND ${RECIPIENT} > ? AND ${RECIPIENT} < ? AND due_at <= ? LIMIT 1`;
    const ids: string[] = [];
    // SQLite sorts numbers before text, and text before a blob.
    for (let [after, before] of [
      [own, new ArrayBuffer(1)],
      [0, own],
    ] as [SqlStorageValue, SqlStorageValue][]) {
      while (ids.length < MOST_TURNS) {
        const turn = db.first<Turn>(query, target, after, before, now);
        if (!turn) break;
        ids.push(turn.id);
        after = turn.addressee;
      }
    }
    return ids;
  }
}
