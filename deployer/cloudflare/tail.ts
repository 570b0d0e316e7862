// A Worker's events as they happen. Cloudflare serves them over a WebSocket, and closes it when the tail expires.

import { once } from "node:events";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { parseJson } from "../../core/lib/json.js";
import { backoffMs, pause, SECOND } from "../../core/lib/time.js";
import { progress } from "../lib/terminal.js";
import type { Cloudflare } from "./api.js";
import type { TailEvent } from "./types.js";

/** A connection that dies in silence, as when a laptop sleeps, shows only by a ping that is not answered. */
const PING_MS = 10 * SECOND;
const RECONNECTING = { firstMs: SECOND / 4, longestMs: 30 * SECOND };
const TEMPORARY: PosternError["code"][] = ["network", "server", "rate_limit"];

interface TailListener {
  /** Called each time that the tail connects. */
  onOpen(): void;
  onEvent(event: TailEvent): void;
}

/** Runs until `signal` is aborted, and leaves no tail behind. Once it has connected, it outlasts any outage. */
export async function followTail(
  cloudflare: Cloudflare,
  workerName: string,
  listener: TailListener,
  signal: AbortSignal,
): Promise<void> {
  let failures = 0;
  let hasConnected = false;
  const onOpen = (): void => {
    hasConnected = true;
    listener.onOpen();
  };
  while (!signal.aborted) {
    const startedAt = Date.now();
    try {
      const { id, url } = await cloudflare.createTail(workerName);
      await listen(url, { ...listener, onOpen }, signal).finally(() =>
        cloudflare.deleteTail(workerName, id).catch((error) => progress(`${error.message} It will expire by itself.`)),
      );
    } catch (error) {
      if (signal.aborted) return;
      if (!hasConnected || !(error instanceof PosternError && TEMPORARY.includes(error.code))) throw error;
      // A tail that closes as soon as it opens must not use up the rate limit, which every other command shares.
      if (Date.now() - startedAt > RECONNECTING.longestMs) failures = 0;
      const pauseMs = backoffMs(RECONNECTING, ++failures);
      progress(`${error.message} Connecting again in ${pauseMs / SECOND} s. Lines from the gap are not shown.`);
      await pause(pauseMs, signal);
    }
  }
}

/** Returns when `signal` is aborted, and throws when the connection ends in any other way. */
async function listen(url: string, { onOpen, onEvent }: TailListener, signal: AbortSignal): Promise<void> {
  const { WebSocket } = await import("ws");
  const socket = new WebSocket(url, "trace-v1", { handshakeTimeout: PING_MS });
  let isAlive = true;
  const pings = setInterval(() => {
    if (!isAlive) socket.terminate();
    else if (socket.readyState === socket.OPEN) socket.ping();
    isAlive = false;
  }, PING_MS);
  socket.on("pong", () => {
    isAlive = true;
  });
  socket.on("open", () => socket.send(JSON.stringify({ debug: false }), onOpen));
  socket.on("message", (data) => {
    const event = parseJson<TailEvent>(String(data));
    if (event) onEvent(event);
  });
  // Ending a connection that is still opening raises an error, after `once` has stopped listening.
  socket.on("error", () => {});
  const why = await once(socket, "close", { signal }).then(() => "Cloudflare closed it", describeError);
  clearInterval(pings);
  socket.terminate();
  if (signal.aborted) return;
  throw new PosternError("network", `The connection to the Worker's log failed (${why}).`, {
    hint: "Check that this network lets WebSockets through.",
  });
}
