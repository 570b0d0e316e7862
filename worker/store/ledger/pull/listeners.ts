import { randomHex } from "../../../../core/lib/crypto.js";
import { PING, PONG, SILENCE_MS, type WorkerFrame } from "../../../../core/protocol/pull.js";
import { type Puller, type PullScope, pullerNamed } from "./leases.js";

/** Kept with its socket, since memory is lost whenever the ledger hibernates. */
export interface Listener extends Puller {
  /** How many leases it takes at a time. */
  capacity: number;
  connectedAt: number;
  /** When its managed address expires. */
  endsAt?: number | undefined;
}

export interface SocketTerms {
  scope: PullScope;
  capacity: number;
  /** Of a managed address's token. The ledger checks it again, as it may have been rotated on the way. */
  tokenHash?: string | undefined;
}

/** A WebSocket cannot come back from a method call, so the Worker asks the ledger for one with this request. */
export const socketRequest = (terms: SocketTerms): Request =>
  new Request(`https://ledger/${encodeURIComponent(JSON.stringify(terms))}`, { headers: { Upgrade: "websocket" } });

export const termsIn = ({ url }: Request): SocketTerms =>
  JSON.parse(decodeURIComponent(new URL(url).pathname.slice(1)));

/**
 * The WebSockets of those who listen for mail. Holding them keeps nothing awake, whereas a long poll would use 85% of
 * the free plan's 13,000 GB-s a day.
 */
export class Listeners {
  constructor(private readonly state: DurableObjectState) {}

  /** Gives the end of the socket that goes back to the listener. */
  accept({ scope, capacity }: SocketTerms, endsAt: number | undefined, now: number): WebSocket {
    const { 0: theirs, 1: ours } = new WebSocketPair();
    this.state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
    this.state.acceptWebSocket(ours);
    ours.serializeAttachment({
      ...pullerNamed(randomHex(8), scope),
      capacity,
      endsAt,
      connectedAt: now,
    } satisfies Listener);
    return theirs;
  }

  of(socket: WebSocket): Listener {
    return socket.deserializeAttachment();
  }

  /** Those that take mail. */
  all(now: number): WebSocket[] {
    return this.#open().filter((socket) => this.of(socket).capacity > 0 && !this.#isSilent(socket, now));
  }

  /** Those that are open and pass a test, even if they take no more mail. */
  where(test: (listener: Listener) => boolean): WebSocket[] {
    return this.#open().filter((socket) => test(this.of(socket)));
  }

  /** A laptop that goes to sleep closes nothing. */
  silent(now: number): WebSocket[] {
    return this.#open().filter((socket) => this.#isSilent(socket, now));
  }

  count(target: string, now: number): number {
    return this.all(now).filter((socket) => this.of(socket).targets.includes(target)).length;
  }

  send(socket: WebSocket, frame: WorkerFrame): void {
    socket.send(JSON.stringify(frame));
  }

  revise(socket: WebSocket, changes: Partial<Listener>): void {
    socket.serializeAttachment({ ...this.of(socket), ...changes } satisfies Listener);
  }

  close(socket: WebSocket, code: number, reason: string): void {
    try {
      socket.close(code, reason);
    } catch {
      // The other side was first.
    }
  }

  #open(): WebSocket[] {
    return this.state.getWebSockets().filter(({ readyState }) => readyState === WebSocket.OPEN);
  }

  #isSilent(socket: WebSocket, now: number): boolean {
    const pingedAt = this.state.getWebSocketAutoResponseTimestamp(socket)?.getTime() ?? 0;
    return now - Math.max(pingedAt, this.of(socket).connectedAt) > SILENCE_MS;
  }
}
