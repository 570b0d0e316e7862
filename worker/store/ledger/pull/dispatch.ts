import * as v from "valibot";
import { SECOND } from "../../../../core/lib/time.js";
import type { LeaseName, Notice } from "../../../../core/protocol/pull.js";
import type { AttemptResult } from "../../../delivery/attempt.js";
import type { Result } from "../../../delivery/delivery.js";
import { frameSchema, resultOfPull } from "../../../delivery/pulled.js";
import type { Messages } from "../messages.js";
import type { MessageRow } from "../schema.js";
import { type Leases, type Load, mayPull, type Puller } from "./leases.js";
import type { Listener, Listeners } from "./listeners.js";

/** A message whose sender is still connected. */
interface Offer extends LeaseName {
  isTaken: boolean;
  answer(result: Result | undefined): void;
}

const hasEnded = (endsAt: number | undefined, now: number): boolean => endsAt !== undefined && endsAt <= now;

/** Mail that a listener has had for this long has not crashed it, and need not be waited for. */
const SETTLING_MS = 30 * SECOND;

type Free = Load & { socket: WebSocket; listener: Listener };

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
    // Each round gives every listener one message, until none has room or mail.
    let free = this.#withRoom(now);
    while (free.length > 0)
      free = free.sort((one, other) => one.count - other.count).filter((each) => this.#giveNext(each, now));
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
    const due = this.#withRoom(now).flatMap(({ listener, latestAt }) =>
      // Mail that is due and has not been lent is waiting for the listener's other work to settle.
      this.leases
        .nextTimes(listener, now)
        .map((time) => (time !== undefined && time <= now ? latestAt + SETTLING_MS : time)),
    );
    return [...expiries, ...due];
  }

  /** For a client with no socket: what is due now. */
  lease(puller: Puller, limit: number, now: number): Notice[] {
    const notices: Notice[] = [];
    while (notices.length < limit) {
      const row = this.leases.nextDue(puller, now);
      if (!row || (row.crashes > 0 && notices.length > 0)) break;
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

  /** False if the listener can be given nothing more for now. */
  #giveNext(free: Free, now: number): boolean {
    const { socket, listener } = free;
    const due = this.leases.nextDue(listener, now);
    // A message that may crash it goes alone. Until then it gets nothing new, or it might never be without other mail.
    if (due?.crashes && free.latestAt + SETTLING_MS > now) return false;
    const row = due?.crashes ? due : (this.#nextOffered(listener) ?? due);
    if (!row) return false;
    this.listeners.send(socket, { type: "mail", ...this.leases.lend(row, listener, now) });
    free.latestAt = now;
    return row.crashes === 0 && ++free.count < listener.capacity;
  }

  /** The listeners that have room, and may have mail to take. */
  #withRoom(now: number): Free[] {
    const all = this.listeners.all(now).map((socket) => ({ socket, listener: this.listeners.of(socket) }));
    if (all.length === 0) return [];
    const [loads, mayHaveMail] = [this.leases.loads(), this.leases.mayHaveMail(all.map(({ listener }) => listener))];
    const offered = [...this.#offers.values()].flatMap((offer) =>
      offer.isTaken ? [] : (this.messages.leased(offer) ?? []),
    );
    return all
      .filter(({ listener }) => mayHaveMail(listener) || offered.some((row) => mayPull(listener, row)))
      .map((each) => ({ count: 0, latestAt: 0, ...loads.get(each.listener.name), ...each }))
      .filter(({ count, listener }) => count < listener.capacity);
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
