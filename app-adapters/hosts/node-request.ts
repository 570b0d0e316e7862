// What the adapters for node:http, Express and Fastify share.
import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { toBytes } from "../../core/lib/bytes.js";
import type { Inbox } from "../inbox/inbox.js";
import { bodyConsumed } from "../inbox/read-body.js";
import { failingBody, type HostRequest, toRequest } from "./host.js";

/** Express adds `originalUrl`, and its parsers `body`. Firebase and NestJS keep the bytes in `rawBody`. */
type NodeRequest = IncomingMessage & { originalUrl?: string; body?: unknown; rawBody?: unknown };

interface NodeResponse {
  status: number;
  headers: Record<string, string>;
  /** Gives its bytes at once, but ends only when the request has. */
  body: AsyncIterable<Uint8Array>;
}

export async function respond(inbox: Inbox, request: NodeRequest, stream: Readable = request): Promise<NodeResponse> {
  const chunks = stream.iterator({ destroyOnReturn: false });
  const response = await inbox.fetch(
    toRequest({
      secure: "encrypted" in request.socket,
      path: request.originalUrl ?? request.url ?? "/",
      headers: request.headers,
      body: bodyOf(request, stream, chunks),
    }),
  );
  const text = new Uint8Array(await response.arrayBuffer());

  // A refusal is ready while the message is still on its way. To close the socket then would reset it, and the
  // Worker, or a proxy between, would see a broken connection and not the answer.
  async function* linger(): AsyncIterable<Uint8Array> {
    yield text;
    await chunks.return?.();
    if (!stream.readableEnded) await finished(stream.resume()).catch(() => {});
  }
  const headers = { ...Object.fromEntries(response.headers), "content-length": String(text.length) };
  return { status: response.status, headers, body: linger() };
}

function bodyOf(request: NodeRequest, stream: Readable, chunks: AsyncIterator<Uint8Array>): HostRequest["body"] {
  if (stream.readableDidRead || stream.readableEnded || stream.readableEncoding) {
    const kept = [request.rawBody, request.body].find((body) => body instanceof Uint8Array);
    return kept ? toBytes(kept) : failingBody(bodyConsumed());
  }
  // A logger that listens for data has set the stream flowing, and would have the first chunks to itself.
  if (stream.readableFlowing) stream.pause();
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const { done, value } = await chunks.next();
    if (done) controller.close();
    else controller.enqueue(value);
  };
  // Not `Readable.toWeb`, which reads ahead before the headers have been checked.
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
