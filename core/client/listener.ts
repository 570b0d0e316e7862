// Takes mail from the Worker for as long as it is wanted. `listen` and `postern listen` differ only in `handle`.
import type { CheckedAccess } from "../admin/access.js";
import type { Bytes } from "../lib/bytes.js";
import { describeError, PosternError } from "../lib/errors.js";
import { truncate } from "../lib/text.js";
import { type Backoff, backoffMs, pause, SECOND, within } from "../lib/time.js";
import { type ListenerFrame, LONGEST_HOLD_MS, MOST_LEASES, type Notice } from "../protocol/pull.js";
import type { AppVerdict } from "../protocol/verdict.js";
import { Connection, obstacleTo, type PullAccess, type SocketClass, whyRefused } from "./connection.js";
import { download } from "./download.js";

const RECONNECTING: Backoff = { firstMs: SECOND / 5, longestMs: 24 * SECOND };
/** The Worker keeps no more of a reason. */
const LONGEST_REASON = 1000;

interface ListenerOptions {
  /** Asked before each connection, since local mode may have moved. */
  access(): PullAccess;
  Socket: SocketClass;
  handle(notice: Notice, raw: Bytes): Promise<AppVerdict>;
  concurrency?: number | undefined;
  signal?: AbortSignal | undefined;
  onConnect(): void;
  /** Told of trouble that will be tried again. */
  onTrouble(error: unknown): void;
}

export class Listener {
  readonly #limit: number;
  readonly #stopping = new AbortController();
  /** Every lease that has no verdict yet, with the timer that extends it. */
  readonly #inHand = new Map<Notice, ReturnType<typeof setInterval>>();
  /** After a new connection the Worker may send more than there is room for. Only notices wait, and no bytes. */
  readonly #waiting: (() => Promise<void>)[] = [];
  readonly #working = new Set<Promise<void>>();
  /** Verdicts that were reached with no connection. Their leases may have outlasted it, as they do a deploy. */
  readonly #unsent: ListenerFrame[] = [];
  #connection: Connection | undefined;

  constructor(private readonly options: ListenerOptions) {
    this.#limit = options.concurrency ?? 4;
    if (!Number.isInteger(this.#limit) || this.#limit < 1 || this.#limit > MOST_LEASES) {
      throw new PosternError("validation", `The concurrency must be a whole number from 1 to ${MOST_LEASES}.`);
    }
  }

  /** Resolves once it is stopped and the work in hand is done. Rejects if trying again could not help. */
  async run(): Promise<void> {
    const { signal } = this.options;
    const stop = (): void => {
      this.#stopping.abort();
      this.#connection?.send({ type: "stop" });
      void this.#finish().then(() => this.#connection?.close());
    };
    if (signal?.aborted) return;
    signal?.addEventListener("abort", stop);
    try {
      await this.#stayConnected();
    } finally {
      signal?.removeEventListener("abort", stop);
      await this.#finish();
    }
  }

  async #stayConnected(): Promise<void> {
    const { signal } = this.#stopping;
    let [failures, hasConnected] = [0, false];
    while (!signal.aborted) {
      const access = this.options.access();
      // An older Worker would ignore the names, and start sending mail that this listener's app would reject.
      const obstacle = access.targets && (await obstacleTo(access, signal));
      const openMs = obstacle || signal.aborted ? undefined : await this.#connect(access);
      const trouble = obstacle ?? (openMs === undefined ? await whyRefused(access, signal) : LOST);
      if (signal.aborted) return;
      hasConnected ||= openMs !== undefined;
      if (trouble.code === "authentication" || (trouble.code === "configuration" && !hasConnected)) throw trouble;
      this.options.onTrouble(trouble);
      // A connection that ends as soon as it opens must not be made again at full speed.
      if ((openMs ?? 0) > backoffMs(RECONNECTING, failures + 1)) failures = 0;
      await pause(backoffMs(RECONNECTING, ++failures, Math.random()), signal);
    }
  }

  /** Gives how long the connection was open, if it ever was. */
  async #connect(access: PullAccess): Promise<number | undefined> {
    let openedAt: number | undefined;
    const connection = new Connection(this.options.Socket, access, this.#limit, {
      onOpen: () => {
        openedAt = Date.now();
        if (this.#stopping.signal.aborted) connection.send({ type: "stop" });
        for (const frame of this.#unsent.splice(0)) connection.send(frame);
        for (const notice of this.#inHand.keys()) this.#extend(notice);
        this.options.onConnect();
      },
      onNotice: (notice) => this.#take(notice, access),
    });
    this.#connection = connection;
    await connection.ended;
    return openedAt && Date.now() - openedAt;
  }

  #take(notice: Notice, access: CheckedAccess): void {
    // It was sent before the Worker saw the socket close, which ends its lease.
    if (!this.#connection?.isOpen) return;
    const extending = setInterval(() => this.#extend(notice), (notice.leaseSeconds * SECOND) / 3);
    this.#inHand.set(notice, extending);
    this.#waiting.push(async () => {
      const verdict = await this.#decide(notice, access);
      clearInterval(extending);
      this.#inHand.delete(notice);
      if (verdict) this.#report(notice, verdict);
    });
    this.#startNext();
  }

  #startNext(): void {
    const work = this.#working.size < this.#limit && this.#waiting.shift();
    if (!work) return;
    const working = work().finally(() => {
      this.#working.delete(working);
      this.#startNext();
    });
    this.#working.add(working);
  }

  async #decide(notice: Notice, access: CheckedAccess): Promise<AppVerdict | undefined> {
    try {
      const raw = await download(access, notice);
      // By then the Worker has taken the lease back. A mailbox that never ends must not keep its place for good.
      return raw && (await within(LONGEST_HOLD_MS, "The mailbox", this.options.handle(notice, raw)));
    } catch (error) {
      this.options.onTrouble(error);
      return { verdict: "error", reason: describeError(error) };
    }
  }

  #extend({ id, lease }: Notice): void {
    this.#connection?.send({ type: "extend", id, lease });
  }

  #report({ id, lease }: Notice, { reason = "", ...verdict }: AppVerdict): void {
    const frame = { type: "verdict", id, lease, ...verdict, reason: truncate(reason, LONGEST_REASON) } as const;
    if (this.#connection?.isOpen) this.#connection.send(frame);
    else this.#unsent.push(frame);
  }

  async #finish(): Promise<void> {
    while (this.#working.size > 0) await Promise.all(this.#working);
  }
}

const LOST = new PosternError("network", "The connection to the Worker was lost.");
