import type { App } from "../../../../core/config/targets.js";
import { randomHex } from "../../../../core/lib/crypto.js";
import { describeError } from "../../../../core/lib/errors.js";
import { SECOND } from "../../../../core/lib/time.js";
import type { Outcome } from "../../../delivery/attempt.js";
import {
  type Attempt,
  type AttemptResult,
  BYTES_MISSING,
  outcomeOfRetry,
  replayWarning,
  unanswered,
} from "../../../delivery/attempt.js";
import { deliver } from "../../../delivery/deliver.js";
import { formatOf } from "../../../delivery/formats/index.js";
import { Reservation } from "../../../delivery/memory.js";
import { footprint } from "../../../delivery/streams.js";
import { logError, logMail } from "../../../log.js";
import { settingsOf } from "../../../settings.js";
import { readBytes } from "../../bytes.js";
import { linkLifetimeMs, linksTo } from "../../links.js";
import { leaseMs } from "../../timing.js";
import type { LedgerParts } from "../parts.js";
import type { MessageRow } from "../schema.js";
import { triggerOf } from "../steps.js";
import type { Attempts } from "./attempts.js";
import type { Backlog } from "./backlog.js";
import { type Health, isDown, type TargetRow } from "./health.js";
import type { Rerouting } from "./rerouting.js";

/** Cloudflare allows six open connections. One slow target may not take them all. */
const MOST_AT_ONCE = 6;
const MOST_PER_TARGET = 4;
/** Cloudflare evicts an object that has had no request or alarm for 70 seconds, whatever it is waiting for. */
const STAY_AWAKE_MS = 50 * SECOND;

/** The parts that a retry or a pull works with. */
export interface AttemptParts extends LedgerParts {
  health: Health;
  backlog: Backlog;
  attempts: Attempts;
  rerouting: Rerouting;
}

interface Begun {
  row: MessageRow;
  lease: string;
  app: App;
}

/** Posts pending mail when it is due. Attempts outlast the alarm that began them, so a slow one delays no other. */
export class Retries {
  readonly #running = new Set<Begun>();

  constructor(private readonly parts: AttemptParts) {}

  /** Starts what is due, taking the targets in turn, the longest-waiting first. */
  async start(): Promise<void> {
    const begun: Begun[] = [];
    try {
      await this.parts.commits.add((now) => {
        let targets = this.#targets().sort((a, b) => a.next_at - b.next_at);
        while (targets.length > 0) targets = targets.filter((target) => this.#beginOne(target, begun, now));
      });
    } catch (error) {
      for (const retry of begun) this.#running.delete(retry);
      throw error;
    }
    for (const retry of begun) this.#post(retry).catch((error) => logError("retry", error));
  }

  /** A target with all its connections in use is left out: the end of an attempt sets the alarm again. */
  nextTimes(now: number): (number | undefined)[] {
    const dueTimes = this.#targets()
      .filter((target) => this.#hasRoom(target))
      .map((target) => this.parts.backlog.nextAt(target, now));
    return this.#running.size > 0 ? [...dueTimes, now + STAY_AWAKE_MS] : dueTimes;
  }

  /** All but the pull targets, whose mail waits for a listener. */
  #targets(): TargetRow[] {
    const { pullApps } = settingsOf(this.parts.env);
    return this.parts.health.all().filter((target) => !pullApps.some(({ name }) => name === target.name));
  }

  #hasRoom(target: TargetRow): boolean {
    const own = [...this.#running].filter(({ row }) => row.target === target.name).length;
    return this.#running.size < MOST_AT_ONCE && own < (isDown(target) ? 1 : MOST_PER_TARGET);
  }

  /** False if this target can start nothing more for now. */
  #beginOne(target: TargetRow, begun: Begun[], now: number): boolean {
    const { health, backlog, rerouting, env } = this.parts;
    const row = this.#hasRoom(target) && backlog.next(target, now);
    if (!row) return false;

    health.pace(target, settingsOf(env).drainPerMinute, now);
    const app = rerouting.appFor(row, now);
    if (app?.kind === "app") {
      const retry = { row, app, lease: randomHex(8) };
      const terms = { lease: retry.lease, leaseMs: leaseMs(app), keepMs: linkLifetimeMs(app, row.size) };
      backlog.take(row, { kind: "postBegan", ...terms }, now);
      this.#running.add(retry);
      begun.push(retry);
    }
    return true;
  }

  async #post(retry: Begun): Promise<void> {
    const { messages, commits, attempts } = this.parts;
    const { row, lease, app } = retry;
    const name = { id: row.id, lease };
    const attempt = await this.#attempt(row, app);
    await commits.add((now) => {
      this.#running.delete(retry);
      if (attempt.fault === "memory") return messages.apply(messages.leased(name), { kind: "memoryRanOut" }, now);
      const outcome = outcomeOfRetry(attempt, row.replay_nonce ? replayWarning(app) : undefined);
      logAttempt(row, attempt, outcome);
      return attempts.settle(name, { attempt, outcome, stored: true }, now);
    });
  }

  /** Never throws. */
  async #attempt(row: MessageRow, app: App): Promise<Attempt> {
    const { env } = this.parts;
    const { id, sender, recipient, object_key, replay_nonce } = row;
    const startedAt = Date.now();
    const key = object_key ?? "";
    const unread = (result: AttemptResult): Attempt => ({ ...result, startedAt, durationMs: Date.now() - startedAt });
    const reservation = new Reservation({ target: app.name, isRetry: true, lifetimeMs: leaseMs(app) });
    try {
      const hasRoom = reservation.claim(footprint(row.size * (await formatOf(app)).memoryFactor));
      if (!hasRoom) return unread(unanswered("memory", ""));
      const message = await readBytes(env, key);
      if (!message) return unread(BYTES_MISSING);

      const stored = { replayNonce: replay_nonce ?? undefined, links: linksTo(key, env), receivedAt: row.received_at };
      const envelope = { from: sender, to: recipient };
      return await deliver(
        { envelope, message, reserve: reservation.reserve, id: async () => id, ...stored },
        app,
        env,
      );
    } catch (error) {
      return unread(unanswered("store", `The message could not be read from R2: ${describeError(error)}`));
    } finally {
      reservation.release();
    }
  }
}

/** For an attempt that is made after the sender has gone. The Worker logs the first one itself. */
export function logAttempt(row: MessageRow, attempt: Attempt, outcome: Outcome): void {
  const { id, recipient, size, target } = row;
  logMail(
    { trigger: triggerOf(row), recipient, size, target, durationMs: attempt.durationMs },
    { id, outcome, attempt },
  );
}
