import { concat, utf8 } from "../../../../core/lib/bytes.js";
import { hmac, randomHex } from "../../../../core/lib/crypto.js";
import { plural } from "../../../../core/lib/text.js";
import { HOUR, MINUTE, SECOND } from "../../../../core/lib/time.js";
import { webhookHeaders } from "../../../../core/protocol/standard-webhooks.js";
import { exchange } from "../../../delivery/exchange.js";
import type { Env } from "../../../env.js";
import { requireBinding, settingsOf } from "../../../settings.js";
import type { Database } from "../database.js";

type Counted = "parked" | "store" | "configuration";
type AlertRow = { kind: Counted | "down" | "flood"; target: string; count: number };

/** What happens together is reported together. */
const GATHER_MS = MINUTE;
const QUIET_MS = HOUR;
/** Deferred mail keeps coming back for hours, and is still the same flood. */
const FLOOD_QUIET_MS = 24 * HOUR;
const DOWN_FOR_MS = 15 * MINUTE;
const RETRY_MS = 5 * MINUTE;
const TIMEOUT_MS = 10 * SECOND;

/** Notices for `alert_url`: per target, one for each outage or flood, and at most one an hour of each other kind. */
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

  targetUp(target: string): void {
    this.db.run("DELETE FROM alerts WHERE kind = 'down' AND target = ?", target);
  }

  nextAt(): number | undefined {
    return this.db.number("SELECT min(due_at) FROM alerts");
  }

  /** With no URL, what is due is dropped: it would be old news by the time one is set. */
  async send(env: Env, now: number): Promise<void> {
    const url = settingsOf(env).alertUrl;
    const due = this.db.all<AlertRow>(
      "UPDATE alerts SET due_at = ? WHERE due_at <= ? RETURNING *",
      now + RETRY_MS,
      now,
    );
    for (const alert of due) {
      if (url) await post(url, noticeOf(alert, now), env);
      // More may have been counted while the notice was on its way.
      this.db.run(
        `UPDATE alerts SET count = count - ?1, sent_at = ?2, due_at = CASE WHEN count > ?1 THEN ?2 + ?3 END
         WHERE kind = ?4 AND target = ?5`,
        ...[alert.count, now, QUIET_MS, alert.kind, alert.target],
      );
    }
  }
}

/** `text` is the field that chat services show. No notice holds anything that a sender wrote. */
function noticeOf({ kind, target, count }: AlertRow, now: number): object {
  const [messages, attempts] = [plural(count, "message"), plural(count, "attempt")];
  const [type, text] = {
    down: ["target.down", `Postern: target "${target}" has been failing for ${DOWN_FOR_MS / MINUTE} minutes or more.`],
    parked: [
      "mail.parked",
      `Postern parked ${messages} for target "${target}". See: postern mail list --status parked`,
    ],
    flood: [
      "sender.limited",
      `Postern is deferring a sender's mail for target "${target}", as it is over max_per_sender_per_hour. See: postern mail list --status deferred`,
    ],
    store: ["store.failing", `Postern could not write to R2, or read from it, on ${attempts} for target "${target}".`],
    configuration: [
      "worker.misconfigured",
      `Postern could not make ${attempts} for target "${target}". Run: postern doctor`,
    ],
  }[kind];
  const data = kind === "down" || kind === "flood" ? { target } : { target, count };
  return { type, timestamp: new Date(now).toISOString(), text, data };
}

async function post(url: string, notice: object, env: Env): Promise<void> {
  const body = utf8(JSON.stringify(notice));
  const key = utf8(requireBinding(env, "INGRESS_SECRET"));
  // The id's first letter keeps these signed bytes from ever passing for a signed message.
  const signed = await webhookHeaders(`alert_${randomHex(12)}`, (prefix) => hmac(key, concat([prefix, body])));
  const headers = new Headers({ "Content-Type": "application/json", ...signed });
  const { status } = await exchange({ url, timeoutMs: TIMEOUT_MS }, headers, [body]);
  if (status < 200 || status >= 300) throw new Error(`The alert URL answered ${status}.`);
}
