import fc from "fast-check";
import { expect, test } from "vitest";
import { concat, MiB } from "../../../core/lib/bytes.js";
import { LARGEST_MESSAGE, MessageBuffer } from "../../../core/protocol/message-buffer.js";

test("it holds what was appended, whatever size was expected and whatever prefix is asked for", () => {
  const bytes = (maxLength) => fc.uint8Array({ maxLength, size: "max" });
  const property = fc.property(fc.nat(2000), fc.array(bytes(500)), bytes(4000), (expected, chunks, prefix) => {
    const message = new MessageBuffer(expected);
    for (const chunk of chunks) message.append(chunk);
    expect(Buffer.compare(message.withPrefix(prefix), concat([prefix, ...chunks]))).toBe(0);
    expect(Buffer.compare(message.bytes, concat(chunks))).toBe(0);
    expect(message.size).toBe(concat(chunks).length);
  });
  fc.assert(property, { seed: 20_261_224 });
});

test("with the size reserved, neither appending nor a prefix copies the message", () => {
  const message = new MessageBuffer(1);
  message.append(Uint8Array.of(7));
  message.reserve(100);
  const { buffer } = message.bytes;
  message.append(new Uint8Array(99));
  expect(message.withPrefix(new Uint8Array(1000)).buffer).toBe(buffer);
  expect(message.bytes[0]).toBe(7);
});

test("it does not double past the largest message, but can hold a larger one", () => {
  const message = new MessageBuffer(0);
  message.append(new Uint8Array(20 * MiB));
  expect(message.bytes.buffer.byteLength).toBeLessThan(LARGEST_MESSAGE + MiB);
  message.append(new Uint8Array(7 * MiB));
  expect(message.size).toBe(27 * MiB);
});
