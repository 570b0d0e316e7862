// One WebSocket to the Worker, from its opening to its end.

import type { CheckedAccess } from "../admin/access.js";
import { PosternError } from "../lib/errors.js";
import { whyFetchFailed } from "../lib/http.js";
import { parseJson } from "../lib/json.js";
import { type ListenerFrame, type Notice, PING, PING_MS, PULL_PATH, SILENCE_MS } from "../protocol/pull.js";

/** What is used of the package `ws`. The standard WebSocket cannot send a header, and Node 20 has none. */
export type SocketClass = new (url: string, options: { headers: Record<string, string> }) => Socket;

interface Socket {
  on(event: "open" | "close" | "error" | "message", listener: (data: unknown) => void): unknown;
  send(text: string): void;
  close(code: number): void;
  terminate(): void;
}

export const authorization = ({ token }: CheckedAccess): Record<string, string> => ({
  Authorization: `Bearer ${token}`,
});

const socketUrl = ({ url }: CheckedAccess, limit = 1): string =>
  new URL(`${PULL_PATH}/socket?limit=${limit}`, url).href;

/** How long the Worker gets to answer a goodbye. */
const CLOSING_MS = 2000;

export class Connection {
  /** Resolves when the socket has ended, for whatever reason. */
  readonly ended: Promise<void>;
  isOpen = false;
  readonly #socket: Socket;
  #end = (): void => {};

  constructor(
    Socket: SocketClass,
    access: CheckedAccess,
    limit: number,
    events: { onOpen(): void; onNotice(notice: Notice): void },
  ) {
    const socket = new Socket(socketUrl(access, limit).replace(/^http/, "ws"), { headers: authorization(access) });
    this.#socket = socket;
    let heardAt = Date.now();
    // A connection that dies in silence, as when a laptop sleeps, shows only by pings that are not answered.
    const pings = setInterval(() => {
      if (Date.now() - heardAt > SILENCE_MS) this.#end();
      else if (this.isOpen) socket.send(PING);
    }, PING_MS);
    this.ended = new Promise((resolve) => {
      this.#end = () => {
        this.#end = () => {};
        this.isOpen = false;
        clearInterval(pings);
        socket.terminate();
        resolve();
      };
    });
    socket.on("open", () => {
      this.isOpen = true;
      events.onOpen();
    });
    socket.on("message", (data) => {
      heardAt = Date.now();
      const notice = noticeIn(String(data));
      if (notice) events.onNotice(notice);
    });
    socket.on("error", () => this.#end());
    socket.on("close", () => this.#end());
  }

  send(frame: ListenerFrame): void {
    if (this.isOpen) this.#socket.send(JSON.stringify(frame));
  }

  /** What has been sent goes out first. */
  close(): void {
    const timer = setTimeout(() => this.#end(), this.isOpen ? CLOSING_MS : 0);
    void this.ended.then(() => clearTimeout(timer));
    if (this.isOpen) this.#socket.close(1000);
    this.isOpen = false;
  }
}

/** Any other frame is passed over, so that a newer Worker can say more. */
function noticeIn(text: string): Notice | undefined {
  const frame = parseJson<Notice & { type: string }>(text);
  return frame?.type === "mail" ? frame : undefined;
}

/** Why a socket did not open. A plain request is made, since not every runtime tells of a refused handshake. */
export async function whyRefused(access: CheckedAccess, stop: AbortSignal): Promise<PosternError> {
  const { origin } = new URL(access.url);
  let status: number;
  try {
    const signal = AbortSignal.any([stop, AbortSignal.timeout(PING_MS)]);
    const response = await fetch(socketUrl(access), { headers: authorization(access), redirect: "manual", signal });
    await response.body?.cancel();
    status = response.status;
  } catch (error) {
    return new PosternError("network", `The Worker at ${origin} did not answer (${whyFetchFailed(error)}).`);
  }
  if (status === 401) {
    const hint = "Check that the deployed configuration has pull = true, and that this is that target's token.";
    return new PosternError("authentication", "The Worker refused the pull token.", { status, hint });
  }
  if (status === 426) {
    const hint = "If this goes on, check that the network lets WebSockets through.";
    return new PosternError("network", `No WebSocket could be opened to ${origin}.`, { hint });
  }
  if (status >= 500 || status === 429) return new PosternError("server", `${origin} answered ${status}.`, { status });
  const hint = "Check the address, set pull = true in postern.toml, and deploy.";
  return new PosternError("configuration", `${origin} answered ${status}, so it has no mail to pull.`, {
    status,
    hint,
  });
}
