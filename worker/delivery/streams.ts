// Moving a message in and out in steps. Given a whole buffer, workerd copies it, which doubles the memory.
import { concat, KiB, MiB, totalLength } from "../../core/lib/bytes.js";
import { grownSize, LARGEST_MESSAGE, MessageBuffer } from "../../core/protocol/message-buffer.js";

/** Up to this size a copy costs less than a stream does, and one read less than several. */
const STEP = MiB;
const SMALLEST_BUFFER = 4 * KiB;

/** The memory that holding a message and sending it takes. */
export const footprint = (size: number): number => size + Math.min(size, STEP);

/**
 * Reads a message into one buffer. `claimedSize` is only a hint, as `rawSize` can be wrong either way.
 * `makeRoom` is told how much will be held before it is, and may throw to stop the reading.
 */
export async function readMessage(
  stream: ReadableStream<Uint8Array>,
  claimedSize: number,
  makeRoom?: (size: number) => Promise<void>,
): Promise<MessageBuffer> {
  // One byte more than is claimed, so that the end of the stream shows without the buffer having to grow.
  let room = claimedSize > 0 ? Math.min(Math.ceil(claimedSize), LARGEST_MESSAGE) + 1 : SMALLEST_BUFFER;
  await makeRoom?.(room);
  const message = new MessageBuffer(room);
  const reader = byteReaderOf(stream);
  for (;;) {
    const step = Math.min(room - message.size, STEP);
    const count = await message.fill(step, async (view) => (await reader.readAtLeast(step, view)).value);
    if (count === 0) return message;
    if (message.size < room) continue;

    room = grownSize(Math.max(room, SMALLEST_BUFFER));
    await makeRoom?.(message.size + room);
    message.reserve(room);
  }
}

function byteReaderOf(stream: ReadableStream<Uint8Array>): ReadableStreamBYOBReader {
  try {
    return stream.getReader({ mode: "byob" });
  } catch {
    // Not a byte stream, as when another Worker wraps this one.
    return stream.pipeThrough(new IdentityTransformStream()).getReader({ mode: "byob" });
  }
}

/** A body for a request or a write that has a known length, and copies at most one step at a time. */
export function bodyOf(parts: Iterable<Uint8Array>): Uint8Array | ReadableStream<Uint8Array> {
  const length = totalLength(parts);
  if (length <= STEP) return Array.isArray(parts) && parts.length === 1 ? parts[0] : concat(parts);

  const { readable, writable } = new FixedLengthStream(length);
  // A write fails when the other side stops reading, and that side reports it.
  writeInSteps(writable.getWriter(), parts).catch(() => {});
  return readable;
}

async function writeInSteps(writer: WritableStreamDefaultWriter, parts: Iterable<Uint8Array>): Promise<void> {
  for (const part of parts) {
    for (let at = 0; at < part.length; at += STEP) await writer.write(part.subarray(at, at + STEP));
  }
  await writer.close();
}
