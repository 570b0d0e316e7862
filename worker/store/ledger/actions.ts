import type { DeleteResult, Remark, ReplayRequest, ReplayResult } from "../../../core/admin/records.js";
import { BATCH_SIZE } from "../../../core/admin/records.js";
import { replayWarning } from "../../delivery/attempt.js";
import type { Settings } from "../../settings.js";
import { LATE_WRITE_MS } from "../timing.js";
import type { Health } from "./health.js";
import { hasExpired } from "./lifecycle.js";
import type { Messages } from "./messages.js";
import type { MessageRow } from "./schema.js";
import type { Search } from "./search.js";

const UNKNOWN = "There is no such message.";
const UNDER_WAY = "It was being delivered at that moment, so the app may still get it.";

/** What an operator does to stored mail. */
export class Actions {
  constructor(
    private readonly search: Search,
    private readonly messages: Messages,
    private readonly health: Health,
    private readonly settings: () => Settings,
  ) {}

  replay(request: ReplayRequest, after: string | undefined, now: number): ReplayResult {
    const { rows, skipped, cursor } =
      "ids" in request
        ? { ...this.#find(request.ids), cursor: null }
        : {
            ...this.search.page({ status: request.status, cursor: after, limit: BATCH_SIZE }),
            skipped: [] as Remark[],
          };
    const queued = rows.filter((row) => {
      const reason = overtaken(row, request.asOf) ?? this.#tooLate(row, now) ?? this.messages.replay(row, now);
      if (reason) skipped.push({ id: row.id, reason });
      return !reason;
    });
    for (const target of new Set(queued.map((row) => row.target))) this.health.open(target);
    const warnings = queued.flatMap(({ id, replay_nonce, recipient }) => {
      const reason = replay_nonce && replayWarning(this.settings().targetFor(recipient));
      return reason ? { id, reason } : [];
    });
    return { replayed: queued.length, skipped, cursor, ...(warnings.length > 0 && { warnings }) };
  }

  delete(ids: string[], now: number): DeleteResult {
    const { rows, skipped } = this.#find(ids);
    // All are blanked first, as a deletion moves its neighbours and leaves copies of them behind.
    for (const row of rows) this.messages.blank(row);
    // The bytes of mail that is still arriving may not be written yet, and would then be left behind.
    for (const row of rows) this.messages.remove(row, row.status === "receiving" ? now + LATE_WRITE_MS : now);
    const warnings = rows.filter((row) => row.lease).map(({ id }) => ({ id, reason: UNDER_WAY }));
    return { deleted: rows.length, skipped, warnings };
  }

  /** The bytes of expired mail are deleted before its record, and may be gone already. */
  #tooLate(row: MessageRow, now: number): string | undefined {
    return row.finished_at && hasExpired(row, this.settings(), now) ? "Its retention period is over." : undefined;
  }

  /** Each record once, however many of the ids name it. */
  #find(ids: string[]): { rows: MessageRow[]; skipped: Remark[] } {
    const rows = new Map<number, MessageRow>();
    const skipped: Remark[] = [];
    for (const id of new Set(ids)) {
      const row = this.search.byId(id);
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
