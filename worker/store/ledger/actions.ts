import type { DeleteResult, MarkResult, Remark, ReplayRequest, ReplayResult } from "../../../core/admin/records.js";
import { BATCH_SIZE } from "../../../core/admin/records.js";
import { isApp, type Target } from "../../../core/config/targets.js";
import { randomHex } from "../../../core/lib/crypto.js";
import { replayWarning } from "../../delivery/attempt.js";
import { settingsOf } from "../../settings.js";
import type { Search } from "./query/search.js";
import type { AttemptParts } from "./retry/retries.js";
import { ALL_MAIL, isSent, type MessageRow, type Scope } from "./schema.js";
import { hasExpired } from "./upkeep/expiry.js";

const UNKNOWN = "There is no such message.";
const BEING_SENT = "It was being sent at that moment, so it may still go.";
const UNDER_WAY = "It was being delivered at that moment, so the app may still get it.";

/** What is done to stored mail through the API. Only an operator replays or deletes it. */
export class Actions {
  constructor(
    private readonly parts: AttemptParts,
    private readonly search: Search,
  ) {}

  replay(request: ReplayRequest, after: string | undefined, now: number): ReplayResult {
    const { rows, skipped, cursor } =
      "ids" in request
        ? { ...this.#find(ALL_MAIL, request.ids), cursor: null }
        : {
            ...this.search.page(ALL_MAIL, { status: request.status, cursor: after, limit: BATCH_SIZE }),
            skipped: [] as Remark[],
          };
    const queued = rows.flatMap((row) => {
      const result = overtaken(row, request.asOf) ?? this.#queue(row, now);
      if (typeof result !== "string") return result;
      skipped.push({ id: row.id, reason: result });
      return [];
    });
    const { health, env } = this.parts;
    const targetOf = ({ recipient }: MessageRow): Target => settingsOf(env).targetFor(recipient);
    for (const target of new Set(queued.map(targetOf).filter(isApp))) health.allowRetryNow(target.name);
    const warnings = queued.flatMap((row) => {
      const reason = row.replay_nonce && replayWarning(targetOf(row));
      return reason ? { id: row.id, reason } : [];
    });
    return { replayed: queued.length, skipped, cursor, ...(warnings.length > 0 && { warnings }) };
  }

  delete(ids: string[], now: number): DeleteResult {
    const { rows, skipped } = this.#find(ALL_MAIL, ids);
    this.parts.messages.erase(rows, now);
    const warnings = rows
      .filter((row) => row.lease && row.status !== "held")
      .map((row) => ({ id: row.id, reason: isSent(row) ? BEING_SENT : UNDER_WAY }));
    return { deleted: rows.length, skipped, warnings };
  }

  markDone(scope: Scope, ids: string[], done: boolean): MarkResult {
    const { rows, skipped } = this.#find(scope, ids);
    for (const row of rows) this.parts.messages.note(row, { done: Number(done) });
    return { marked: rows.length, skipped };
  }

  /** Gives the queued record, or why it cannot be replayed. */
  #queue(row: MessageRow, now: number): MessageRow | string {
    const { messages, rerouting, env } = this.parts;
    if (isSent(row)) return "Sent mail is never sent again.";
    // The bytes of expired mail are deleted before its record, and may be gone already.
    if (hasExpired(row, env, now)) return "Its retention period is over.";
    if (row.status === "kept" && settingsOf(env).targetFor(row.recipient).kind === "keep")
      return "Its target has no app.";
    const event = { kind: "replayAsked", nonce: randomHex(8), retryMs: settingsOf(env).retryMs } as const;
    const queued = messages.apply(row, event, now)?.row;
    if (!queued) return row.lease ? "It is being delivered right now." : "Its bytes were not stored.";
    // Its address may have got another target since it came.
    rerouting.appFor(queued, now);
    return queued;
  }

  /** Each record once, however many of the ids name it. */
  #find(scope: Scope, ids: string[]): { rows: MessageRow[]; skipped: Remark[] } {
    const rows = new Map<number, MessageRow>();
    const skipped: Remark[] = [];
    for (const id of new Set(ids)) {
      const row = this.search.byId(scope, id);
      if (row) rows.set(row.seq, row);
      else skipped.push({ id, reason: UNKNOWN });
    }
    return { rows: [...rows.values()], skipped };
  }
}

/** Why a replay that was decided on at `asOf` would now run the mailbox once more than was meant. */
function overtaken({ status, replayed_at, finished_at }: MessageRow, asOf: string | undefined): string | undefined {
  if (asOf === undefined) return undefined;
  const seenAt = Date.parse(asOf);
  if (replayed_at !== null && replayed_at >= seenAt) return "It has been replayed already.";
  return status === "delivered" && (finished_at ?? 0) > seenAt ? "It has been delivered in the meantime." : undefined;
}
