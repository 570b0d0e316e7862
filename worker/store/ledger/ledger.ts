import { DurableObject } from "cloudflare:workers";
import type { AddressChanges, AddressPage, AddressRequest, ManagedAddress } from "../../../core/admin/addresses.js";
import type {
  AnyQuery,
  Counts,
  DeleteResult,
  MarkResult,
  MatchCount,
  MessageDetail,
  MessagePage,
  ReplayRequest,
  ReplayResult,
} from "../../../core/admin/records.js";
import type { AnyRecord, DeliveryEvent, SentDetail, Thread, ThreadPage } from "../../../core/admin/sent.js";
import type { LeaseName, Notice } from "../../../core/protocol/pull.js";
import type { AttemptResult, Outcome } from "../../delivery/attempt.js";
import type { Result } from "../../delivery/delivery.js";
import { type Env, hasStore } from "../../env.js";
import { logError } from "../../log.js";
import { type Settings, settingsOf } from "../../settings.js";
import { canDeleteBytes } from "../bytes.js";
import { ROLLOUT_MS } from "../timing.js";
import { Actions } from "./actions.js";
import { Addresses, type AddressRow, isOpen, type Refusal, shown, UNKNOWN_ADDRESS } from "./addresses/addresses.js";
import { Retirement } from "./addresses/retirement.js";
import { Alarm } from "./alarm.js";
import { type Admission, type ArrivalReport, Arrivals } from "./arrivals.js";
import { Commits } from "./commits.js";
import { Database } from "./database.js";
import { Memos } from "./memos.js";
import { Messages } from "./messages.js";
import type { LedgerParts } from "./parts.js";
import { Dispatch } from "./pull/dispatch.js";
import { Leases, type Puller, type PullScope, pullerNamed } from "./pull/leases.js";
import { Listeners, termsIn } from "./pull/listeners.js";
import { Reports } from "./query/reports.js";
import { Search } from "./query/search.js";
import { Attempts } from "./retry/attempts.js";
import { Backlog } from "./retry/backlog.js";
import { Health, type TargetRow } from "./retry/health.js";
import { Rerouting } from "./retry/rerouting.js";
import { type AttemptParts, Retries } from "./retry/retries.js";
import { ALL_MAIL, type MessageRow, migrate, type Scope } from "./schema.js";
import { Senders } from "./senders.js";
import type { SendingEnd } from "./sending-steps.js";
import { DeliveryEvents, type EventMatch } from "./sent/events.js";
import { type OpenResult, Outbox, type Receipt, type Submission } from "./sent/outbox.js";
import type { EventOf, Lease, Settlement } from "./steps.js";
import { Threads } from "./threads.js";
import { Alerts } from "./upkeep/alerts.js";
import { Backfill } from "./upkeep/backfill.js";
import { type Carried, carryOver } from "./upkeep/carry-over.js";
import { Expiry } from "./upkeep/expiry.js";
import { Trash } from "./upkeep/trash.js";

/** All who pull over plain HTTP go by one name, since they have no connection to tell them apart. */
const overHttp = (scope: PullScope): Puller => pullerNamed("http", scope);

/** The record of every message and attempt, and the alarm that drives retries. There is one for each Worker. */
export class Ledger extends DurableObject<Env> {
  readonly #db = new Database(this.ctx.storage);
  readonly #trash = new Trash(this.#db);
  readonly #alerts = new Alerts(this.#db);
  readonly #memos = new Memos(this.#db);
  readonly #senders = new Senders(this.#db, this.#memos);
  readonly #messages = new Messages(this.#db, { trash: this.#trash, alerts: this.#alerts, senders: this.#senders });
  readonly #commits = new Commits(this.#db, () => this.#afterChanges());
  readonly #parts: LedgerParts = {
    db: this.#db,
    messages: this.#messages,
    memos: this.#memos,
    commits: this.#commits,
    env: this.env,
  };
  readonly #addresses = new Addresses(this.#parts);
  readonly #threads = new Threads(this.#parts);
  readonly #events = new DeliveryEvents(this.#parts);
  readonly #outbox = new Outbox(this.#parts, this.#addresses, this.#threads, this.#events);
  readonly #arrivals = new Arrivals(this.#parts, this.#addresses, this.#threads, this.#senders, this.#alerts);

  readonly #health = new Health(this.#db, this.#messages, this.#alerts);
  readonly #backlog = new Backlog(this.#parts, this.#health);
  readonly #attempts = new Attempts(this.#parts, this.#health, this.#backlog);
  readonly #rerouting = new Rerouting(this.#parts, this.#health, this.ctx.storage.kv);
  readonly #attemptParts: AttemptParts = {
    ...this.#parts,
    health: this.#health,
    backlog: this.#backlog,
    attempts: this.#attempts,
    rerouting: this.#rerouting,
  };
  readonly #retries = new Retries(this.#attemptParts);

  readonly #listeners = new Listeners(this.ctx);
  readonly #leases = new Leases(this.#attemptParts);
  readonly #dispatch = new Dispatch(this.#listeners, this.#leases, this.#messages);

  readonly #expiry = new Expiry(this.#parts);
  readonly #retirement = new Retirement(this.#parts, this.#addresses);
  readonly #backfill = new Backfill(this.#parts);
  readonly #search = new Search(this.#db, this.#addresses, (id) => this.#events.sentAs(id, Date.now())?.message_id);
  readonly #reports = new Reports(this.#db, this.#health, this.#search, this.#backfill, this.#addresses);
  readonly #actions = new Actions(this.#attemptParts, this.#search);
  readonly #alarm = new Alarm(this.ctx.storage, () => this.#nextTimes());
  #lookAgainAt = 0;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    migrate(this.#db);
  }

  // For mail whose sender is connected.

  countSender(arrival: ArrivalReport, limit: number): Promise<boolean> {
    return this.#commits.add((now) => this.#arrivals.countSender(arrival, limit, now));
  }

  admit(arrival: ArrivalReport, terms: Lease & { objectKey: string; spools: boolean }): Promise<Admission> {
    return this.#commits.add((now) => this.#arrivals.admit(arrival, terms, now));
  }

  settle(name: LeaseName, settlement: Settlement): Promise<boolean> {
    return this.#commits.add((now) => this.#attempts.settle(name, settlement, now));
  }

  /** In place of an attempt, for a target with no app. False if the message is no longer the caller's. */
  keep(name: LeaseName, event: Omit<EventOf<"kept">, "kind">): Promise<boolean> {
    return this.#commits.add((now) =>
      Boolean(this.#messages.apply(this.#messages.leased(name), { kind: "kept", ...event }, now)),
    );
  }

  /** The first attempt for a pull target. It ends with a verdict, after `waitMs`, or when no one is listening. */
  async offer(name: LeaseName, waitMs: number): Promise<Result | undefined> {
    const { promise, resolve, reject } = Promise.withResolvers<Result | undefined>();
    const withdraw = (): unknown => this.#commits.add((now) => this.#dispatch.withdraw(name.lease, now)).catch(reject);
    const timer = setTimeout(withdraw, waitMs);
    this.#commits.add(() => this.#dispatch.offer(name, resolve)).catch(reject);
    return promise.finally(() => clearTimeout(timer));
  }

  record(arrival: ArrivalReport, outcome: Outcome): Promise<{ outcome: Outcome; isRecorded: boolean }> {
    return this.#commits.add((now) => this.#arrivals.record(arrival, outcome, now));
  }

  recordFailedCopy(id: string, copy_error: string): Promise<void> {
    return this.#commits.add(() => {
      const row = this.#messages.get(id);
      if (row) this.#messages.note(row, { copy_error });
    });
  }

  // For the admin API.

  async list(scope: Scope, query: AnyQuery): Promise<MessagePage<AnyRecord>> {
    await this.wake();
    return this.#reports.list(scope, query, Date.now());
  }

  async count(scope: Scope, query: AnyQuery): Promise<MatchCount> {
    await this.wake();
    return this.#reports.count(scope, query);
  }

  show(scope: Scope, id: string): { message: MessageDetail | SentDetail; objectKey: string | null } | undefined {
    const row = this.#search.byId(scope, id);
    return row && { message: this.#reports.detail(scope, row, Date.now()), objectKey: row.object_key };
  }

  threads(scope: Scope, query: AnyQuery): ThreadPage {
    return this.#reports.threads(scope, query);
  }

  thread(scope: Scope, id: string): Thread | undefined {
    return this.#reports.thread(scope, id);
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

  markDone(scope: Scope, ids: string[], done: boolean): Promise<MarkResult> {
    return this.#commits.add(() => this.#actions.markDone(scope, ids, done));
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
    this.#lookAgainAt = Date.now() + ROLLOUT_MS;
    return this.wake();
  }

  // For mail that the Worker sends.

  openSending(submission: Submission): Promise<OpenResult> {
    return this.#commits.add((now) => this.#outbox.open(submission, now));
  }

  closeSending(end: SendingEnd, receipt: Receipt, key?: Submission["key"]): Promise<void> {
    return this.#commits.add((now) => this.#outbox.close(end, receipt, key, now));
  }

  earlierSending(key: NonNullable<Submission["key"]>): OpenResult | undefined {
    return this.#outbox.earlier(key, Date.now());
  }

  /** For an approval whose answer was lost, so that nothing was sent. */
  undoApproval(id: string, lease: string): Promise<unknown> {
    return this.#commits.add((now) => {
      const row = this.#search.byId(ALL_MAIL, id);
      if (row?.lease === lease) this.#messages.apply(row, { kind: "approvalUndone" }, now);
    });
  }

  approve(id: string, lease: string): Promise<MessageRow | Refusal> {
    return this.#commits.add((now) => this.#outbox.approve(this.#search.byId(ALL_MAIL, id), lease, now));
  }

  hear(events: DeliveryEvent[]): Promise<EventMatch[]> {
    return this.#commits.add((now) => events.map((event) => this.#events.hear(event, now)));
  }

  /** No route leads here: only local mode calls it. */
  carryOver(mail: Carried[]): Promise<void> {
    return this.#commits.add((now) => {
      for (const each of mail) carryOver(this.#parts, this.#threads, each, now);
    });
  }

  // For managed addresses.

  addressOpenedBy(tokenHash: string): { owner: number; address: ManagedAddress } | undefined {
    const row = this.#addresses.openedBy(tokenHash, Date.now());
    return row && { owner: row.id, address: shown(row, Date.now()) };
  }

  listAddresses(query: Parameters<Addresses["list"]>[0]): AddressPage {
    return this.#addresses.list(query, Date.now());
  }

  showAddress(address: string): ManagedAddress | Refusal {
    const row = this.#addresses.named(address);
    return row ? shown(row, Date.now()) : UNKNOWN_ADDRESS;
  }

  createAddress(request: AddressRequest, tokenHash: string): Promise<ManagedAddress | Refusal> {
    return this.#changeAddress(false, (now) => this.#addresses.create(request, tokenHash, now));
  }

  changeAddress(address: string, changes: AddressChanges & { tokenHash?: string }): Promise<ManagedAddress | Refusal> {
    const endsListeners = changes.tokenHash !== undefined || changes.expiresInSeconds !== undefined;
    return this.#changeAddress(endsListeners, (now) => this.#addresses.change(address, changes, now));
  }

  closeAddress(address: string, erases: boolean): Promise<ManagedAddress | Refusal> {
    return this.#changeAddress(true, (now) => this.#addresses.close(address, erases, now));
  }

  #changeAddress(
    endsListeners: boolean,
    work: (now: number) => AddressRow | Refusal,
  ): Promise<ManagedAddress | Refusal> {
    return this.#commits.add((now) => {
      const row = work(now);
      if ("refusal" in row) return row;
      if (endsListeners) this.#dispatch.dismiss(({ owner }) => owner === row.id, now);
      if (!isOpen(row, now)) this.#messages.erase(this.#outbox.heldBy(row.id), now);
      return shown(row, now);
    });
  }

  // For listeners.

  lease(scope: PullScope, limit: number): Promise<Notice[]> {
    return this.#commits.add((now) => this.#dispatch.lease(overHttp(scope), limit, now));
  }

  leasedKey(name: LeaseName, scope: PullScope): string | undefined {
    return this.#leases.find(name, scope)?.object_key ?? undefined;
  }

  extend(name: LeaseName, scope: PullScope): Promise<boolean> {
    return this.#commits.add((now) => this.#leases.extend(name, overHttp(scope), now));
  }

  settlePulled(name: LeaseName, scope: PullScope, result: AttemptResult): Promise<boolean> {
    return this.#commits.add((now) => this.#dispatch.settle(name, overHttp(scope), result, now));
  }

  /** Connects a listener, whose token the Worker has checked. */
  override async fetch(request: Request): Promise<Response> {
    const [terms, now] = [termsIn(request), Date.now()];
    const address = terms.tokenHash === undefined ? undefined : this.#addresses.openedBy(terms.tokenHash, now);
    if (terms.tokenHash && !address) return new Response(null, { status: 401 });
    const webSocket = this.#listeners.accept(terms, address?.expires_at ?? undefined, now);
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
      await this.#commits.add((now) => {
        this.#outbox.failOverdue(now);
        this.#retirement.run(now);
        this.#memos.expire(now);
      });
      this.#inBackground("deleting", this.#trash.empty(this.env, Date.now()));
      await this.#expiry.run(Date.now());
    });
  }

  async #deliverDue(): Promise<void> {
    await this.#attempts.takeBack(Date.now());
    await Promise.all([
      this.#commits.add((now) => this.#rerouting.catchUp(now)),
      this.#commits.add((now) => this.#backlog.parkOverdue(now)),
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
    const deleting = [
      this.#expiry.nextAt(),
      this.#trash.nextAt(),
      this.#retirement.nextAt(),
      this.#outbox.nextAt(),
      this.#memos.nextAt(),
    ];
    if (!hasStore(this.env)) return deleting;
    const now = Date.now();
    return [
      ...deleting,
      this.#lookAgainAt > now ? this.#lookAgainAt : undefined,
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
