import { joinConfig } from "../../../core/config/bindings.js";
import { isApp } from "../../../core/config/targets.js";
import type { Env } from "../../env.js";
import { settingsOf } from "../../settings.js";
import type { Database } from "./database.js";
import type { Messages } from "./messages.js";
import type { Queue } from "./queue.js";
import { LEASED, type MessageRow, WAITING } from "./schema.js";

const KEY = "routes";

/**
 * Moves mail whose address has left a pull target. A URL's mail moves when it is next due, but a pull target's is only
 * looked at for a listener, and none may ever come. This reads the whole backlog, so it is done once for each change.
 */
export class Moves {
  #isDue: boolean | undefined;

  constructor(
    private readonly parts: { db: Database; messages: Messages; queue: Queue },
    private readonly kv: SyncKvStorage,
    private readonly env: Env,
  ) {}

  nextAt(): number | undefined {
    this.#isDue ??= this.kv.get(KEY) !== this.#routes();
    return this.#isDue ? 0 : undefined;
  }

  /** A replay brings mail back under the target that it once had. */
  recheck(): void {
    this.kv.delete(KEY);
    this.#isDue = undefined;
  }

  run(now: number): void {
    if (this.nextAt() === undefined) return;
    const routes = this.#routes();
    this.parts.db.transaction(() => {
      for (const { name } of settingsOf(this.env).pullApps) this.#moveFrom(name, now);
      if (routes) this.kv.put(KEY, routes);
      else this.kv.delete(KEY);
    });
    this.#isDue = false;
  }

  #moveFrom(target: string, now: number): void {
    const { db, messages, queue } = this.parts;
    const settings = settingsOf(this.env);
    const query = `SELECT id, recipient FROM ${WAITING} UNION ALL SELECT id, recipient FROM ${LEASED} AND target = ?`;
    for (const { id, recipient } of db.all<Pick<MessageRow, "id" | "recipient">>(query, target, target)) {
      const next = settings.targetFor(recipient);
      const row = next.name !== target && messages.get(id);
      // Mail in hand moves too, as its lease may run out. It is not parked, since its sender may not have been answered.
      if (row && (isApp(next) || !row.lease)) queue.appFor(row, settings, now);
    }
  }

  /** As much of the configuration as says which addresses are pulled. */
  #routes(): string | undefined {
    if (settingsOf(this.env).pullApps.length === 0) return undefined;
    return JSON.stringify(joinConfig({ ...this.env }), ["target", "match", "pull"]);
  }
}
