import { formatSize, KiB } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import { MessageBuffer } from "../../core/protocol/message-buffer.js";

/** A stranger can declare any length, so memory for all of it is set aside only once this much has really come. */
const TRUSTED_AFTER = 256 * KiB;

export const tooLarge = (maxBytes: number): PosternError =>
  new PosternError("too_large", `The message is larger than ${formatSize(maxBytes)}.`, {
    status: 413,
    hint: "Raise maxBytes to take it.",
  });

export const bodyConsumed = (): PosternError =>
  new PosternError("body_consumed", "The request's body was read before it reached the inbox.", {
    status: 503,
    hint: "Mount the inbox before any body parser, or keep the parser off this route.",
  });

/** Reads a body, counting as it goes: a chunked one has no Content-Length, and nothing is verified yet. */
export async function readBody({ body, headers }: Request | Response, maxBytes: number): Promise<MessageBuffer> {
  const length = headers.get("Content-Length") ?? "";
  const declared = /^\d+$/.test(length) ? Number(length) : 0;
  if (declared > maxBytes) throw tooLarge(maxBytes);

  const message = new MessageBuffer(Math.min(declared, TRUSTED_AFTER));
  const reader = body?.getReader();
  for (;;) {
    const chunk = (await reader?.read().catch(brokeOff))?.value;
    if (!chunk) return message;
    const size = message.size + chunk.length;
    if (size > maxBytes) {
      // Not cancelled: on Node that would destroy the socket, and the 413 with it.
      // Another host may cut the connection all the same, and the message is then retried.
      reader?.releaseLock();
      throw tooLarge(maxBytes);
    }
    if (size > TRUSTED_AFTER) message.reserve(declared);
    message.append(chunk);
  }
}

function brokeOff(cause: unknown): never {
  // An adapter may know better what went wrong.
  if (cause instanceof PosternError) throw cause;
  throw new PosternError("body_unreadable", "The body broke off before its end.", {
    status: 503,
    hint: "If this happens to every large message, raise the host's limit on request bodies.",
    cause,
  });
}
