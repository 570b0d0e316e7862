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
import type { Env } from "../../env.js";
import { logError, type Result } from "../../log.js";
import { type Settings, settingsOf } from "../../settings.js";
import { Actions } from "./actions.js";
import { Alarm } from "./alarm.js";
import { Alerts } from "./alerts.js";
import { Backfill } from "./backfill.js";
import { Batch } from "./batch.js";
import { Database } from "./database.js";
import { Dispatch } from "./dispatch.js";
import { Health, type TargetRow } from "./health.js";
import { Lifecycle, type Settlement } from "./lifecycle.js";
import { Listeners } from "./listeners.js";
import { type Admission, type Arrival, type Lease, Messages } from "./messages.js";
import { Moves } from "./moves.js";
import { type Holder, Pulls } from "./pulls.js";
import { Queue } from "./queue.js";
import { Reports } from "./reports.js";
import { Retries } from "./retries.js";
import { migrate } from "./schema.js";
import { Search } from "./search.js";
import { Senders } from "./senders.js";
import { readSocketRequest } from "./socket-request.js";
import { Trash } from "./trash.js";

/** The holder of leases that are taken over plain HTTP. */
const overHttp = (targets: string[]): Holder => ({ name: "http", targets });

/** The record of every message and attempt, and the alarm that drives retries. There is one per Worker. */
export class Ledger extends DurableObject<Env> {
  readonly #db = new Database(this.ctx.storage);
  readonly #trash = new Trash(this.#db);
  readonly #alerts = new Alerts(this.#db);
  readonly #messages = new Messages(this.#db, this.#trash);
  readonly #senders = new Senders(this.#db, this.#messages, this.#alerts);
  readonly #health = new Health(this.#db, this.#alerts);
  readonly #lifecycle = new Lifecycle(this.#db, this.#messages, this.#health, this.#alerts);
  readonly #search = new Search(this.#db);
  readonly #backfill = new Backfill(this.#db);
  readonly #reports = new Reports(this.#db, this.#health, this.#search, this.#backfill);
  readonly #actions = new Actions(this.#search, this.#messages, this.#health, () => settingsOf(this.env));
  readonly #queue = new Queue(this.#db, this.#messages, this.#health, this.#lifecycle);
  readonly #parts = {
    db: this.#db,
    messages: this.#messages,
    health: this.#health,
    lifecycle: this.#lifecycle,
    queue: this.#queue,
  };
  readonly #retries = new Retries(this.#parts, this.env, () => this.#schedule());
  readonly #moves = new Moves(this.#parts, this.ctx.storage.kv, this.env);
  readonly #listeners = new Listeners(this.ctx);
  readonly #pulls = new Pulls(this.#parts, () => settingsOf(this.env));
  readonly #dispatch = new Dispatch(this.#listeners, this.#pulls, this.#messages);
  readonly #alarm = new Alarm(this.ctx.storage, () => this.#schedule());
  readonly #batch = new Batch(() => this.#schedule());

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    migrate(this.#db);
  }

  letIn(arrival: Arrival, limit: number): boolean {
    return this.#change((now) => this.#senders.letIn(arrival, limit, now));
  }

  admit(arrival: Arrival, terms: Lease & { objectKey: string; spools: boolean }): Promise<Admission> {
    return this.#changeSoon((now) => this.#messages.admit(arrival, terms, now));
  }

  settle(id: string, lease: string, settlement: Settlement): Promise<boolean> {
    return this.#changeSoon((now) => this.#lifecycle.settle(id, lease, settlement, settingsOf(this.env), now));
  }

  record(arrival: Arrival, outcome: Outcome): Promise<boolean> {
    return this.#changeSoon((now) => this.#messages.record(arrival, outcome, now));
  }

  recordFailedCopy(id: string, copy_error: string): void {
    const row = this.#messages.get(id);
    if (row) this.#messages.update(row, { copy_error });
  }

  list(query: MessageQuery & { limit: number }): MessagePage {
    this.#review();
    return this.#reports.list(query, Date.now());
  }

  count(query: MessageQuery): MatchCount {
    this.#review();
    return this.#reports.count(query);
  }

  show(id: string): { message: MessageDetail; objectKey: string | null } | undefined {
    const row = this.#search.byId(id);
    return row && { message: this.#reports.detail(row, Date.now()), objectKey: row.object_key };
  }

  counts(): Counts {
    const [settings, now] = [this.#review(), Date.now()];
    const listeners = (settings?.pullApps ?? []).map(({ name }) => [name, this.#listeners.count(name, now)]);
    const counts = this.#reports.counts(settings, now);
    return listeners.length > 0 ? { ...counts, listeners: Object.fromEntries(listeners) } : counts;
  }

  targets(): TargetRow[] {
    return this.#health.all();
  }

  replay(request: ReplayRequest, cursor: string | undefined): ReplayResult {
    this.#moves.recheck();
    return this.#change((now) => this.#actions.replay(request, cursor, now));
  }

  remove(ids: string[]): DeleteResult {
    return this.#change((now) => this.#actions.delete(ids, now));
  }

  retryNow(target: string): boolean {
    return this.#change((now) => this.#health.retryNow(target, now));
  }

  /** The first attempt for a pull target. It ends with a verdict, after `waitMs`, or when no one is listening. */
  async offer(name: LeaseName, target: string, waitMs: number): Promise<Result | undefined> {
    let timer: number | null = null;
    const result = await new Promise<Result | undefined>((answer) => {
      timer = setTimeout(() => this.#pull((now) => this.#dispatch.withdraw(name.lease, now)), waitMs);
      this.#pull(() => this.#dispatch.offer(name, target, answer));
    });
    clearTimeout(timer);
    return result;
  }

  lease(targets: string[], limit: number): Notice[] {
    return this.#change((now) => this.#dispatch.lease(overHttp(targets), limit, now));
  }

  leasedObject(name: LeaseName, targets: string[]): string | undefined {
    return this.#pulls.find(name, targets)?.object_key ?? undefined;
  }

  extend(name: LeaseName, targets: string[]): boolean {
    return this.#change((now) => this.#dispatch.extend(name, overHttp(targets), now));
  }

  settlePulled(name: LeaseName, targets: string[], result: AttemptResult): boolean {
    return this.#pull((now) => this.#dispatch.settle(name, overHttp(targets), result, now));
  }

  /** Connects a listener, whose token the Worker has checked. */
  override fetch(request: Request): Response {
    const { targets, limit } = readSocketRequest(request);
    const webSocket = this.#pull((now) => this.#listeners.accept(targets, limit, now));
    return new Response(null, { status: 101, webSocket });
  }

  override webSocketMessage(socket: WebSocket, data: string | ArrayBuffer): void {
    this.#pull((now) => this.#dispatch.hear(socket, data, now));
  }

  override webSocketClose(socket: WebSocket): void {
    this.#pull((now) => this.#dispatch.drop(socket, now));
  }

  override webSocketError(socket: WebSocket): void {
    this.webSocketClose(socket);
  }

  override async alarm(): Promise<void> {
    this.#alarm.rang();
    // With the store turned off, all that is left to do is to delete mail as its time comes, and that needs a bucket.
    const bucket = this.env.MAIL ?? this.env.FORMER_MAIL;
    if (!bucket) return;
    try {
      const settings = settingsOf(this.env);
      if (this.env.MAIL) await this.#deliverDue(bucket, settings);
      // This and the alerts have already put their work off for another try, so nothing need wait to see how they end.
      this.#inBackground("deleting", this.#trash.empty(bucket, Date.now()));
      await this.#lifecycle.expire(bucket, settings, Date.now());
      this.#schedule();
    } catch (error) {
      this.#alarm.tryLater(error);
    }
  }

  async #deliverDue(bucket: R2Bucket, settings: Settings): Promise<void> {
    this.#retireTargets(settings);
    this.#moves.run(Date.now());
    await this.#lifecycle.recover(bucket, settings, Date.now());
    this.#db.transaction(() => this.#lifecycle.giveUp(Date.now()));
    this.#retries.start(Date.now());
    this.#db.transaction(() => this.#dispatch.run(Date.now()));
    this.#inBackground("alerting", this.#alerts.send(settings.alertUrl, this.env, Date.now()));
    const filling = this.#backfill.advance(bucket, Date.now());
    this.#inBackground(
      "backfill",
      filling.then((hasMore) => (hasMore ? this.#schedule() : undefined)),
    );
  }

  /** With no mail coming in, nothing else would notice a changed configuration, or an alarm that was given up on. */
  #review(): Settings | undefined {
    try {
      const settings = settingsOf(this.env);
      this.#retireTargets(settings);
      return settings;
    } catch (error) {
      // The records stay readable while the configuration is wrong.
      logError("review", error);
      return undefined;
    } finally {
      this.#inBackground(
        "review",
        this.#alarm.ifStuck(() => this.alarm()),
      );
      this.#schedule();
    }
  }

  #retireTargets({ appNames }: Settings): void {
    this.#db.transaction(() => this.#health.retireAllBut(appNames, Date.now()));
  }

  /** Nothing is awaited between a change and its alarm, so the two are committed together. */
  #change<T>(work: (now: number) => T): T {
    const result = this.#db.transaction(() => work(Date.now()));
    this.#schedule();
    return result;
  }

  /** For the changes that every message brings: those that come together share one commit, and one alarm. */
  #changeSoon<T>(work: (now: number) => T): Promise<T> {
    return this.#batch.add(() => this.#db.transaction(() => work(Date.now())));
  }

  /** A change after which a listener may have room, or mail to take. */
  #pull<T>(work: (now: number) => T): T {
    const result = this.#db.transaction(() => work(Date.now()));
    this.#change((now) => this.#dispatch.run(now));
    return result;
  }

  #schedule(): void {
    try {
      const times = [this.#lifecycle.nextExpiry(settingsOf(this.env)), this.#trash.nextAt()];
      if (this.env.MAIL) {
        times.push(...this.#lifecycle.nextTimes(), ...this.#retries.nextTimes(Date.now()), this.#alerts.nextAt());
        times.push(this.#backfill.nextAt(), this.#moves.nextAt(), ...this.#dispatch.nextTimes(Date.now()));
      }
      this.#alarm.wakeAt(Math.min(...times.filter((time) => time !== undefined)));
    } catch (error) {
      this.#alarm.tryLater(error);
    }
  }

  #inBackground(chore: string, work: Promise<void>): void {
    this.ctx.waitUntil(work.catch((error) => logError(chore, error)));
  }
}
