import { randomHex } from "../../../../core/lib/crypto.js";
import { plural } from "../../../../core/lib/text.js";
import { HOUR, MINUTE } from "../../../../core/lib/time.js";
import { postNotice } from "../../../delivery/notice.js";
import type { Env } from "../../../env.js";
import { requireBinding, settingsOf } from "../../../settings.js";
import type { Database } from "../database.js";

type Counted = "parked" | "store" | "configuration" | "held";
type AlertRow = { kind: Counted | "down" | "up" | "flood"; target: string; count: number };

/** What happens together is reported together. */
const GATHER_MS = MINUTE;
const QUIET_MS = HOUR;
/** Deferred mail keeps coming back for hours, and is still the same flood. */
const FLOOD_QUIET_MS = 24 * HOUR;
const DOWN_FOR_MS = 15 * MINUTE;
const RETRY_MS = 5 * MINUTE;

/** Notices for `alert_url`: per target, two for each outage, one for each flood, and at most one an hour of each other kind. */
export class Alerts {
  constructor(private readonly db: Database) {}

  count(kind: Counted, target: string, now: number): void {
    this.db.run(
      `INSERT INTO alerts VALUES (?4, ?1, 1, ?2, NULL) ON CONFLICT DO UPDATE
       SET count = count + 1, due_at = coalesce(due_at, max(?2, coalesce(sent_at, 0) + ?3))`,
      target,
      now + GATHER_MS,
      QUIET_MS,
      kind,
    );
  }

  /** It counts nothing, so that a flood writes no rows here. */
  flood(target: string, now: number): void {
    this.db.run(
      `INSERT INTO alerts VALUES ('flood', ?1, 1, ?2, NULL) ON CONFLICT DO UPDATE
       SET count = 1, due_at = ?2 WHERE due_at IS NULL AND sent_at <= ?3`,
      target,
      now + GATHER_MS,
      now - FLOOD_QUIET_MS,
    );
  }

  targetDown(target: string, since: number): void {
    this.db.run("INSERT OR REPLACE INTO alerts VALUES ('down', ?, 1, ?, NULL)", target, since + DOWN_FOR_MS);
  }

  /** Only those who were told of the outage are told of its end. */
  targetUp(target: string, now: number): void {
    if (this.forgetOutage(target)) this.#announceUp(target, now);
  }

  /** True if it had been announced. */
  forgetOutage(target: string): boolean {
    const query = "DELETE FROM alerts WHERE kind = 'down' AND target = ? RETURNING sent_at";
    return this.db.number(query, target) !== undefined;
  }

  nextAt(): number | undefined {
    return this.db.number("SELECT min(due_at) FROM alerts");
  }

  /** With no URL, what is due is dropped: it would be old news by the time one is set. */
  async send(env: Env, now: number): Promise<void> {
    const { alerts: to } = settingsOf(env);
    const due = this.db.all<AlertRow>(
      "UPDATE alerts SET due_at = ? WHERE due_at <= ? RETURNING *",
      now + RETRY_MS,
      now,
    );
    for (const alert of due) {
      const url = to && ("url" in to ? to.url : requireBinding(env, to.binding));
      if (url) await postNotice({ url, id: `alert_${randomHex(12)}` }, noticeOf(alert, env, now), env);
      // More may have been counted while the notice was on its way.
      const isListed = this.db.first(
        `UPDATE alerts SET count = count - ?1, sent_at = ?2, due_at = CASE WHEN count > ?1 THEN ?2 + ?3 END
         WHERE kind = ?4 AND target = ?5 RETURNING 1`,
        ...[alert.count, now, QUIET_MS, alert.kind, alert.target],
      );
      // And the target may have come back.
      if (!isListed && alert.kind === "down") this.#announceUp(alert.target, now);
    }
  }

  #announceUp(target: string, now: number): void {
    this.db.run("INSERT OR REPLACE INTO alerts VALUES ('up', ?, 1, ?, NULL)", target, now);
  }
}

/** `text` is the field that chat services show. No notice holds anything that a sender wrote. */
function noticeOf({ kind, target, count }: AlertRow, env: Env, now: number): object {
  // A Worker that was deployed with Wrangler may not know whose it is.
  const [project, environment] = env.POSTERN_OWNER?.split("/") ?? [];
  const run = (command: string): string => `postern ${command}${environment ? ` --env ${environment}` : ""}`;
  const [messages, attempts] = [plural(count, "message"), plural(count, "attempt")];
  const texts = {
    down: ["target.down", `: target "${target}" has been failing for ${DOWN_FOR_MS / MINUTE} minutes or more.`],
    up: ["target.up", `: target "${target}" is taking mail again.`],
    parked: ["mail.parked", ` parked ${messages} for target "${target}". See: ${run("mail list --status parked")}`],
    held: ["mail.held", ` is holding ${messages} for your approval. See: ${run("mail list --status held")}`],
    flood: [
      "sender.limited",
      ` is deferring a sender's mail for target "${target}", as it is over max_per_sender_per_hour. See: ${run("mail list --status deferred")}`,
    ],
    store: ["store.failing", ` could not write to R2, or read from it, on ${attempts} for target "${target}".`],
    configuration: [
      "worker.misconfigured",
      ` could not make ${attempts} for target "${target}". Run: ${run("doctor")}`,
    ],
  } as const;
  const [type, words] = texts[kind];
  const text = `Postern${project ? ` (${env.POSTERN_OWNER})` : ""}${words}`;
  const isCounted = kind !== "down" && kind !== "up" && kind !== "flood";
  const data = { project, environment, target: target || undefined, ...(isCounted && { count }) };
  return { type, timestamp: new Date(now).toISOString(), text, data };
}
