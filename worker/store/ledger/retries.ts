import type { App } from "../../../core/config/targets.js";
import { randomHex } from "../../../core/lib/crypto.js";
import { describeError } from "../../../core/lib/errors.js";
import { SECOND, within } from "../../../core/lib/time.js";
import {
  type Attempt,
  type AttemptResult,
  BYTES_MISSING,
  outcomeOfRetry,
  replayWarning,
} from "../../delivery/attempt.js";
import { deliver } from "../../delivery/deliver.js";
import { formatOf } from "../../delivery/formats/index.js";
import { MEMORY_RETRY_MS, Share } from "../../delivery/memory.js";
import { footprint, readMessage } from "../../delivery/streams.js";
import type { Env } from "../../env.js";
import { logError, logMail } from "../../log.js";
import { requireBinding, settingsOf } from "../../settings.js";
import { linkLifetimeMs, linksTo } from "../links.js";
import { BUCKET_PATIENCE_MS, leaseMs } from "../timing.js";
import type { Database } from "./database.js";
import { type Health, isDown, type TargetRow } from "./health.js";
import type { Lifecycle } from "./lifecycle.js";
import { type Messages, triggerOf } from "./messages.js";
import type { Queue } from "./queue.js";
import type { MessageRow } from "./schema.js";

/** Cloudflare allows six open connections. One slow target may not take them all. */
const MOST_AT_ONCE = 6;
const MOST_PER_TARGET = 4;
/** Cloudflare evicts an object that has had no request or alarm for 70 seconds, whatever it is waiting for. */
const STAY_AWAKE_MS = 50 * SECOND;

/** Posts pending mail when it is due. Attempts outlast the alarm that began them, so a slow one delays no other. */
export class Retries {
  readonly #running = new Set<MessageRow>();

  constructor(
    private readonly parts: { db: Database; messages: Messages; health: Health; lifecycle: Lifecycle; queue: Queue },
    private readonly env: Env,
    private readonly onSettled: () => void,
  ) {}

  /** Starts what is due, taking the targets in turn, the longest-waiting first. */
  start(now: number): void {
    let targets = this.#targets().sort((a, b) => a.next_at - b.next_at);
    while (targets.length > 0) targets = targets.filter((target) => this.#startOne(target, now));
  }

  /** A target with no free place is left out: the end of an attempt sets the alarm again. */
  nextTimes(now: number): (number | undefined)[] {
    const dueTimes = this.#targets()
      .filter((target) => this.#hasRoom(target))
      .map((target) => this.parts.queue.nextAt(target));
    return this.#running.size > 0 ? [...dueTimes, now + STAY_AWAKE_MS] : dueTimes;
  }

  /** The mail of a pull target waits for its listeners. */
  #targets(): TargetRow[] {
    const { pullApps } = settingsOf(this.env);
    return this.parts.health.all().filter((target) => !pullApps.some(({ name }) => name === target.name));
  }

  #hasRoom(target: TargetRow): boolean {
    const own = [...this.#running].filter((row) => row.target === target.name).length;
    return this.#running.size < MOST_AT_ONCE && own < (isDown(target) ? 1 : MOST_PER_TARGET);
  }

  #startOne(target: TargetRow, now: number): boolean {
    const { messages, health, queue } = this.parts;
    const row = this.#hasRoom(target) && queue.next(target, now);
    if (!row) return false;

    const settings = settingsOf(this.env);
    health.pace(target, settings.drainPerMinute, now);
    const app = queue.appFor(row, settings, now);
    if (app?.kind === "app") {
      const terms = { lease: randomHex(8), leaseMs: leaseMs(app), keepMs: linkLifetimeMs(app, row.size) };
      this.#running.add(messages.lease(row, terms, now));
      this.#retry(row, terms.lease, app)
        .catch((error) => logError("retry", error))
        .finally(() => {
          this.#running.delete(row);
          this.onSettled();
        });
    }
    return true;
  }

  async #retry(row: MessageRow, lease: string, app: App): Promise<void> {
    const { db, messages, lifecycle } = this.parts;
    const share = new Share({ target: app.name, isRetry: true, lifetimeMs: leaseMs(app) });
    try {
      const hasRoom = share.claim(footprint(row.size * (await formatOf(app)).memoryFactor));
      const attempt = hasRoom && (await this.#attempt(row, app, share));
      if (!attempt || attempt.fault === "memory") {
        messages.update(row, { lease: null, due_at: Date.now() + MEMORY_RETRY_MS });
        return;
      }
      const outcome = outcomeOfRetry(attempt, row.replay_nonce ? replayWarning(app) : undefined);
      const { id, recipient, size, target } = row;
      logMail(
        { trigger: triggerOf(row), recipient, size, target, durationMs: attempt.durationMs },
        { id, outcome, attempt },
      );
      db.transaction(() =>
        lifecycle.settle(id, lease, { attempt, outcome, stored: true }, settingsOf(this.env), Date.now()),
      );
    } finally {
      share.release();
    }
  }

  async #attempt(row: MessageRow, app: App, share: Share): Promise<Attempt> {
    const { id, sender, recipient, object_key, replay_nonce } = row;
    const startedAt = Date.now();
    const key = object_key ?? "";
    const unread = (result: AttemptResult): Attempt => ({ ...result, startedAt, durationMs: Date.now() - startedAt });
    try {
      const reading = requireBinding(this.env, "MAIL")
        .get(key)
        .then((object) => object && readMessage(object.body, object.size));
      const message = await within(BUCKET_PATIENCE_MS, "R2", reading);
      if (!message) return unread(BYTES_MISSING);

      const stored = { replayNonce: replay_nonce ?? undefined, links: linksTo(key, this.env) };
      const envelope = { from: sender, to: recipient };
      return await deliver(
        { envelope, message, reserve: share.reserve, receivedAt: row.received_at, id: async () => id, ...stored },
        app,
        this.env,
      );
    } catch (error) {
      const answer = `The message could not be read from R2: ${describeError(error)}`;
      return unread({ kind: "unanswered", fault: "store", status: null, answer });
    }
  }
}
