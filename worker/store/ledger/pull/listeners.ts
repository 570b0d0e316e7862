import { randomHex } from "../../../../core/lib/crypto.js";
import { PING, PONG, SILENCE_MS, type WorkerFrame } from "../../../../core/protocol/pull.js";
import type { Puller } from "./leases.js";

/** Kept with its socket, since memory is lost whenever the ledger hibernates. */
export interface Listener extends Puller {
  /** How many leases it takes at a time. */
  capacity: number;
  connectedAt: number;
}

/** A WebSocket cannot come back from a method call, so the Worker asks the ledger for one with this request. */
export function socketRequest(targets: string[], capacity: number): Request {
  const query = new URLSearchParams({ terms: JSON.stringify({ targets, capacity }) });
  return new Request(`https://ledger/?${query}`, { headers: { Upgrade: "websocket" } });
}

/**
 * The WebSockets of those who listen for mail. Holding them keeps nothing awake, whereas a long poll would use 85% of
 * the free plan's 13,000 GB-s a day.
 */
export class Listeners {
  constructor(private readonly state: DurableObjectState) {}

  /** Answers a `socketRequest` with the end of the socket that goes back to the listener. */
  accept({ url }: Request, now: number): WebSocket {
    const terms: Pick<Listener, "targets" | "capacity"> = JSON.parse(new URL(url).searchParams.get("terms") ?? "");
    const { 0: theirs, 1: ours } = new WebSocketPair();
    this.state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
    this.state.acceptWebSocket(ours);
    ours.serializeAttachment({ name: randomHex(8), ...terms, connectedAt: now } satisfies Listener);
    return theirs;
  }

  of(socket: WebSocket): Listener {
    return socket.deserializeAttachment();
  }

  /** Those that take mail. */
  all(now: number): WebSocket[] {
    return this.#open().filter((socket) => this.of(socket).capacity > 0 && !this.#isSilent(socket, now));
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

  /** It gets no more mail. */
  retire(socket: WebSocket): void {
    socket.serializeAttachment({ ...this.of(socket), capacity: 0 } satisfies Listener);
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
