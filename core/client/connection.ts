// One WebSocket to the Worker, from its opening to its end.

import type { CheckedAccess } from "../admin/access.js";
import { ADDRESS_TOKEN_PREFIX } from "../admin/addresses.js";
import { KiB } from "../lib/bytes.js";
import { PosternError } from "../lib/errors.js";
import { type ResponseStart, readStart, whyFetchFailed } from "../lib/http.js";
import { parseJson } from "../lib/json.js";
import { type ListenerFrame, type Notice, PING, PING_MS, PULL_PATH, SILENCE_MS } from "../protocol/pull.js";
import { refusedAddressToken } from "./api.js";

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

/** Where a listener connects, and the targets that it names, if it does not want all that its token opens. */
export interface PullAccess extends CheckedAccess {
  targets?: readonly string[] | undefined;
}

function socketUrl({ url, targets = [] }: PullAccess, limit = 1): string {
  const query = new URLSearchParams([["limit", String(limit)], ...targets.map((name) => ["target", name])]);
  return new URL(`${PULL_PATH}/socket?${query}`, url).href;
}

/** How long the Worker gets to answer a goodbye. */
const CLOSING_MS = 2000;
/** A refusal may list every target. */
const LONGEST_REFUSAL = 64 * KiB;

export class Connection {
  /** Resolves when the socket has ended, for whatever reason. */
  readonly ended: Promise<void>;
  isOpen = false;
  readonly #socket: Socket;
  #end = (): void => {};

  constructor(
    Socket: SocketClass,
    access: PullAccess,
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

/** Why a socket did not open. */
export async function whyRefused(access: PullAccess, stop: AbortSignal): Promise<PosternError> {
  const hint = "If this goes on, check that the network lets WebSockets through.";
  const blocked = new PosternError("network", `No WebSocket could be opened to ${new URL(access.url).origin}.`, {
    hint,
  });
  return (await obstacleTo(access, stop)) ?? blocked;
}

/** What would keep the Worker from serving this listener. A plain request shows it, as a refused handshake may not. */
export async function obstacleTo(access: PullAccess, stop: AbortSignal): Promise<PosternError | undefined> {
  const { origin } = new URL(access.url);
  let response: ResponseStart;
  try {
    const signal = AbortSignal.any([stop, AbortSignal.timeout(PING_MS)]);
    const init = { headers: authorization(access), redirect: "manual", signal } as const;
    response = await readStart(await fetch(socketUrl(access), init), LONGEST_REFUSAL);
  } catch (error) {
    return new PosternError("network", `The Worker at ${origin} did not answer (${whyFetchFailed(error)}).`);
  }
  const { status } = response;
  const { error, targets } = parseJson<{ error?: string; targets?: string[] }>(response.text) ?? {};
  if ((status === 400 || status === 403) && error) return new PosternError("configuration", error, { status });
  if (status === 401 && access.token.startsWith(ADDRESS_TOKEN_PREFIX)) return refusedAddressToken();
  if (status === 401) {
    const hint = "Check that the deployed configuration has pull = true, and that this is that target's token.";
    return new PosternError("authentication", "The Worker refused the pull token.", { status, hint });
  }
  if (status === 426) {
    if (targets || !access.targets) return undefined;
    const message =
      "The deployed Worker is older than version 0.3, and would give this listener other targets' mail too.";
    return new PosternError("configuration", message, { hint: "Run `postern deploy` to update it." });
  }
  if (status >= 500 || status === 429) return new PosternError("server", `${origin} answered ${status}.`, { status });
  const hint = "Check the address, set pull = true in postern.toml, and deploy.";
  return new PosternError("configuration", `${origin} answered ${status}, so it has no mail to pull.`, {
    status,
    hint,
  });
}
