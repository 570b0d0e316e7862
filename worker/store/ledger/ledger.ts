import { DurableObject } from "cloudflare:workers";
import type {
  Counts,
  DeleteResult,
  MatchCount,
  MessageDetail,
  MessagePage,
  MessageQuery,
  ReplayRequest,
  ReplayResult,
} from "../../../core/admin/records.js";
import type { LeaseName, Notice } from "../../../core/protocol/pull.js";
import type { AttemptResult, Outcome } from "../../delivery/attempt.js";
import type { Result } from "../../delivery/delivery.js";
import type { Env } from "../../env.js";
import { hasStore } from "../../env.js";
import { logError } from "../../log.js";
import { type Settings, settingsOf } from "../../settings.js";
import { canDeleteBytes } from "../bytes.js";
import { ROLLOUT_MS } from "../timing.js";
import { Actions } from "./actions.js";
import { Alarm } from "./alarm.js";
import type { Admission } from "./arrivals.js";
import { Arrivals } from "./arrivals.js";
import { Commits } from "./commits.js";
import { Database } from "./database.js";
import { Messages } from "./messages.js";
import { Dispatch } from "./pull/dispatch.js";
import type { Puller } from "./pull/leases.js";
import { Leases } from "./pull/leases.js";
import { Listeners } from "./pull/listeners.js";
import { Reports } from "./query/reports.js";
import { Search } from "./query/search.js";
import type { Records } from "./records.js";
import { Attempts } from "./retry/attempts.js";
import { Backlog } from "./retry/backlog.js";
import { Health, type TargetRow } from "./retry/health.js";
import { Rerouting } from "./retry/rerouting.js";
import type { Retrying } from "./retry/retries.js";
import { Retries } from "./retry/retries.js";
import type { Arrival } from "./schema.js";
import { migrate } from "./schema.js";
import { Senders } from "./senders.js";
import type { Lease, Settlement } from "./steps.js";
import { Alerts } from "./upkeep/alerts.js";
import { Backfill } from "./upkeep/backfill.js";
import { Expiry } from "./upkeep/expiry.js";
import { Trash } from "./upkeep/trash.js";

/** All who pull over plain HTTP go by one name, since they have no connection to tell them apart. */
const overHttp = (targets: string[]): Puller => ({ name: "http", targets });

/** The record of every message and attempt, and the alarm that drives retries. There is one for each Worker. */
export class Ledger extends DurableObject<Env> {
  readonly #db = new Database(this.ctx.storage);
  readonly #trash = new Trash(this.#db);
  readonly #alerts = new Alerts(this.#db);
  readonly #senders = new Senders(this.#db);
  readonly #messages = new Messages(this.#db, { trash: this.#trash, alerts: this.#alerts, senders: this.#senders });
  readonly #commits = new Commits(this.#db, () => this.#afterChanges());
  readonly #records: Records = { db: this.#db, messages: this.#messages, commits: this.#commits, env: this.env };
  readonly #arrivals = new Arrivals(this.#db, this.#messages, this.#senders, this.#alerts);

  readonly #health = new Health(this.#db, this.#messages, this.#alerts);
  readonly #backlog = new Backlog(this.#records, this.#health);
  readonly #attempts = new Attempts(this.#records, this.#health, this.#backlog);
  readonly #rerouting = new Rerouting(this.#records, this.#health, this.ctx.storage.kv);
  readonly #retrying: Retrying = {
    ...this.#records,
    health: this.#health,
    backlog: this.#backlog,
    attempts: this.#attempts,
    rerouting: this.#rerouting,
  };
  readonly #retries = new Retries(this.#retrying);

  readonly #listeners = new Listeners(this.ctx);
  readonly #leases = new Leases(this.#retrying);
  readonly #dispatch = new Dispatch(this.#listeners, this.#leases, this.#messages);

  readonly #expiry = new Expiry(this.#records);
  readonly #backfill = new Backfill(this.#records);
  readonly #search = new Search(this.#db);
  readonly #reports = new Reports(this.#db, this.#health, this.#search, this.#backfill);
  readonly #actions = new Actions(this.#retrying, this.#search);
  readonly #alarm = new Alarm(this.ctx.storage, () => this.#nextTimes());

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    migrate(this.#db);
  }

  // For mail whose sender is connected.

  countSender(arrival: Arrival, limit: number): Promise<boolean> {
    return this.#commits.add((now) => this.#arrivals.countSender(arrival, limit, now));
  }

  admit(arrival: Arrival, terms: Lease & { objectKey: string; spools: boolean }): Promise<Admission> {
    return this.#commits.add((now) => this.#arrivals.admit({ kind: "arrived", arrival, ...terms }, now));
  }

  settle(name: LeaseName, settlement: Settlement): Promise<boolean> {
    return this.#commits.add((now) => this.#attempts.settle(name, settlement, now));
  }

  /** The first attempt for a pull target. It ends with a verdict, after `waitMs`, or when no one is listening. */
  async offer(name: LeaseName, target: string, waitMs: number): Promise<Result | undefined> {
    const { promise, resolve, reject } = Promise.withResolvers<Result | undefined>();
    const withdraw = (): unknown => this.#commits.add((now) => this.#dispatch.withdraw(name.lease, now)).catch(reject);
    const timer = setTimeout(withdraw, waitMs);
    this.#commits.add(() => this.#dispatch.offer(name, target, resolve)).catch(reject);
    return promise.finally(() => clearTimeout(timer));
  }

  record(arrival: Arrival, outcome: Outcome): Promise<boolean> {
    return this.#commits.add((now) => this.#arrivals.record(arrival, outcome, now));
  }

  recordFailedCopy(id: string, copy_error: string): Promise<void> {
    return this.#commits.add(() => {
      const row = this.#messages.get(id);
      if (row) this.#messages.note(row, { copy_error });
    });
  }

  // For the admin API.

  async list(query: MessageQuery & { limit: number }): Promise<MessagePage> {
    await this.wake();
    return this.#reports.list(query, Date.now());
  }

  async count(query: MessageQuery): Promise<MatchCount> {
    await this.wake();
    return this.#reports.count(query);
  }

  show(id: string): { message: MessageDetail; objectKey: string | null } | undefined {
    const row = this.#search.byId(id);
    return row && { message: this.#reports.detail(row, Date.now()), objectKey: row.object_key };
  }

  async counts(): Promise<Counts> {
    await this.wake();
    const [settings, now] = [validSettings(this.env), Date.now()];
    const listeners = (settings?.pullApps ?? []).map(({ name }) => [name, this.#listeners.count(name, now)]);
    const counts = this.#reports.counts(settings, now);
    return listeners.length > 0 ? { ...counts, listeners: Object.fromEntries(listeners) } : counts;
  }

  targets(): TargetRow[] {
    return this.#health.all();
  }

  replay(request: ReplayRequest, cursor: string | undefined): Promise<ReplayResult> {
    return this.#commits.add((now) => this.#actions.replay(request, cursor, now));
  }

  remove(ids: string[]): Promise<DeleteResult> {
    return this.#commits.add((now) => this.#actions.delete(ids, now));
  }

  retryNow(target: string): Promise<boolean> {
    return this.#commits.add((now) => this.#health.retryNow(target, now));
  }

  /** With no mail coming in, nothing else would notice a changed configuration, or an alarm that was given up on. */
  wake(): Promise<void> {
    this.#inBackground(
      "review",
      this.#alarm.ifStuck(() => this.alarm()),
    );
    return this.#commits.add(() => {});
  }

  /** A new version takes some seconds to reach the ledger, so it looks again when that has surely happened. */
  wakeAfterDeploy(): Promise<void> {
    this.#alarm.wakeAt(Date.now() + ROLLOUT_MS);
    return this.wake();
  }

  // For listeners.

  lease(targets: string[], limit: number): Promise<Notice[]> {
    return this.#commits.add((now) => this.#dispatch.lease(overHttp(targets), limit, now));
  }

  leasedKey(name: LeaseName, targets: string[]): string | undefined {
    return this.#leases.find(name, overHttp(targets))?.object_key ?? undefined;
  }

  extend(name: LeaseName, targets: string[]): Promise<boolean> {
    return this.#commits.add((now) => this.#leases.extend(name, overHttp(targets), now));
  }

  settlePulled(name: LeaseName, targets: string[], result: AttemptResult): Promise<boolean> {
    return this.#commits.add((now) => this.#dispatch.settle(name, overHttp(targets), result, now));
  }

  /** Connects a listener, whose token the Worker has checked. */
  override async fetch(request: Request): Promise<Response> {
    const webSocket = this.#listeners.accept(request, Date.now());
    await this.wake();
    return new Response(null, { status: 101, webSocket });
  }

  override webSocketMessage(socket: WebSocket, data: string | ArrayBuffer): Promise<void> {
    return this.#commits.add((now) => this.#dispatch.hear(socket, data, now));
  }

  override webSocketClose(socket: WebSocket): Promise<void> {
    return this.#commits.add((now) => this.#dispatch.drop(socket, now));
  }

  override webSocketError(socket: WebSocket): Promise<void> {
    return this.webSocketClose(socket);
  }

  // What the ledger does by itself.

  override alarm(): Promise<void> {
    return this.#alarm.ring(async () => {
      if (hasStore(this.env)) await this.#deliverDue();
      // With the store turned off, all that is left to do is to delete mail as its time comes.
      if (!canDeleteBytes(this.env)) return;
      this.#inBackground("deleting", this.#trash.empty(this.env, Date.now()));
      await this.#expiry.run(Date.now());
    });
  }

  async #deliverDue(): Promise<void> {
    await this.#attempts.takeBack(Date.now());
    await Promise.all([
      this.#commits.add((now) => this.#rerouting.catchUp(now)),
      this.#commits.add((now) => this.#backlog.giveUp(now)),
      this.#retries.start(),
      this.#commits.add((now) => this.#dispatch.run(now)),
    ]);
    this.#inBackground("alerting", this.#alerts.send(this.env, Date.now()));
    this.#inBackground("backfill", this.#backfill.advance(Date.now()));
  }

  /** Any change may have given a listener room, or mail to take, or have made something due. */
  #afterChanges(): void {
    try {
      if (hasStore(this.env)) {
        this.#db.transaction(() => this.#rerouting.catchUp(Date.now()));
        this.#db.transaction(() => this.#dispatch.run(Date.now()));
      }
      this.#alarm.schedule();
    } catch (error) {
      this.#alarm.tryLater(error);
    }
  }

  #nextTimes(): (number | undefined)[] {
    if (!canDeleteBytes(this.env)) return [];
    const deleting = [this.#expiry.nextAt(), this.#trash.nextAt()];
    if (!hasStore(this.env)) return deleting;
    const now = Date.now();
    return [
      ...deleting,
      ...[this.#attempts.nextAt(), this.#backlog.nextDeadline(), this.#alerts.nextAt(), this.#backfill.nextAt()],
      ...[...this.#retries.nextTimes(now), ...this.#dispatch.nextTimes(now)],
    ];
  }

  /** For work that has already put itself off for another try, so that nothing need wait to see how it ends. */
  #inBackground(chore: string, work: Promise<void>): void {
    this.ctx.waitUntil(work.catch((error) => logError(chore, error)));
  }
}

/** The records stay readable while the configuration is wrong. */
function validSettings(env: Env): Settings | undefined {
  try {
    return settingsOf(env);
  } catch {
    return undefined;
  }
}
