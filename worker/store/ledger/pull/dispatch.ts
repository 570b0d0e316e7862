import * as v from "valibot";
import type { LeaseName, Notice } from "../../../../core/protocol/pull.js";
import type { AttemptResult } from "../../../delivery/attempt.js";
import type { Result } from "../../../delivery/delivery.js";
import { frameSchema, resultOfPull } from "../../../delivery/pulled.js";
import type { Messages } from "../messages.js";
import type { MessageRow } from "../schema.js";
import type { Leases, Puller } from "./leases.js";
import { mayPull } from "./leases.js";
import type { Listener, Listeners } from "./listeners.js";

/** A message whose sender is still connected. */
interface Offer extends LeaseName {
  isTaken: boolean;
  answer(result: Result | undefined): void;
}

const hasEnded = (endsAt: number | undefined, now: number): boolean => endsAt !== undefined && endsAt <= now;

/** WebSocket close codes. */
const [NORMAL, REFUSED] = [1000, 1008];

/** Shares mail out among listeners, and brings their verdicts back to the senders who wait. */
export class Dispatch {
  /** By lease, oldest first. If these are lost in a restart, their senders are told to try again. */
  readonly #offers = new Map<string, Offer>();

  constructor(
    private readonly listeners: Listeners,
    private readonly leases: Leases,
    private readonly messages: Messages,
  ) {}

  /** Makes the first attempt. `answer` is given undefined if the message is no longer the caller's. */
  offer(name: LeaseName, answer: Offer["answer"]): void {
    this.#offers.set(name.lease, { ...name, isTaken: false, answer });
  }

  /** Ends a sender's wait, if no verdict has. */
  withdraw(lease: string, now: number): void {
    const offer = this.#offers.get(lease);
    const row = offer && this.messages.leased(offer);
    this.#answer(lease, row && this.leases.spool(row, now));
  }

  /** Gives each listener with room its next message, the least busy first. Waiting senders go before the backlog. */
  run(now: number): void {
    for (const socket of this.listeners.silent(now)) this.drop(socket, now, NORMAL, "No ping came.");
    this.dismiss(({ endsAt }) => hasEnded(endsAt, now), now);
    const free = this.#withRoom(now);
    while (free.length > 0) {
      const [next] = free.sort((one, other) => one.load - other.load);
      const row = next && (this.#nextOffered(next.listener) ?? this.leases.nextDue(next.listener, next.load > 0, now));
      if (row) this.listeners.send(next.socket, { type: "mail", ...this.leases.lend(row, next.listener, now) });
      if (!row || row.crashes > 0 || ++next.load >= next.listener.capacity) free.shift();
    }
    for (const offer of this.#offers.values()) {
      if (offer.isTaken) continue;
      const row = this.messages.leased(offer);
      const isAwaited = row && this.listeners.all(now).some((socket) => mayPull(this.listeners.of(socket), row));
      if (!isAwaited) this.withdraw(offer.lease, now);
    }
  }

  /** With no listener that has room, no alarm is needed for mail: a connection or a verdict comes first. */
  nextTimes(now: number): (number | undefined)[] {
    const expiries = this.listeners.where(() => true).map((socket) => this.listeners.of(socket).endsAt);
    const due = this.#withRoom(now).flatMap(({ listener, load }) => this.leases.nextTimes(listener, load > 0, now));
    return [...expiries, ...due];
  }

  /** For a client with no socket: what is due now. */
  lease(puller: Puller, limit: number, now: number): Notice[] {
    const notices: Notice[] = [];
    while (notices.length < limit) {
      const row = this.leases.nextDue(puller, notices.length > 0, now);
      if (!row) break;
      notices.push(this.leases.lend(row, puller, now));
      if (row.crashes > 0) break;
    }
    return notices;
  }

  hear(socket: WebSocket, data: unknown, now: number): void {
    const { success, output: frame } = v.safeParse(frameSchema, data);
    const listener = this.listeners.of(socket);
    // A frame may have been on its way while the socket was closed from this side.
    if (hasEnded(listener.endsAt, now)) return;
    if (!success) this.drop(socket, now, REFUSED, "That is not a verdict, an extension or a stop.");
    else if (frame.type === "stop") this.listeners.revise(socket, { capacity: 0 });
    else if (frame.type === "extend") this.leases.extend(frame, listener, now);
    else this.settle(frame, listener, resultOfPull(frame), now);
  }

  /** False if the lease is over. */
  settle(name: LeaseName, puller: Puller, attempt: AttemptResult, now: number): boolean {
    const result = this.leases.settle(name, puller, attempt, now);
    if (result) this.#answer(name.lease, result);
    return result !== undefined;
  }

  /** Disconnects listeners whose token no longer works. Those whose token still does will connect again. */
  dismiss(isMeant: (listener: Listener) => boolean, now: number): void {
    for (const socket of this.listeners.where(isMeant)) {
      this.listeners.revise(socket, { endsAt: now });
      this.drop(socket, now, REFUSED, "Its address has changed or ended.");
    }
  }

  /** Takes a listener's leases back. */
  drop(socket: WebSocket, now: number, code = NORMAL, reason = ""): void {
    const listener = this.listeners.of(socket);
    this.listeners.close(socket, code, reason);
    for (const row of this.leases.lentTo(listener)) this.#answer(row.lease ?? "", this.leases.abandon(row, now));
  }

  #withRoom(now: number): { socket: WebSocket; listener: Listener; load: number }[] {
    const sockets = this.listeners.all(now);
    if (sockets.length === 0) return [];
    const loads = this.leases.loads();
    return sockets.flatMap((socket) => {
      const listener = this.listeners.of(socket);
      const load = loads.get(listener.name) ?? 0;
      return load < listener.capacity ? { socket, listener, load } : [];
    });
  }

  #nextOffered(listener: Listener): MessageRow | undefined {
    for (const offer of this.#offers.values()) {
      const row = !offer.isTaken && this.messages.leased(offer);
      if (!row || !mayPull(listener, row)) continue;
      offer.isTaken = true;
      return row;
    }
    return undefined;
  }

  #answer(lease: string, result: Result | undefined): void {
    this.#offers.get(lease)?.answer(result);
    this.#offers.delete(lease);
  }
}
