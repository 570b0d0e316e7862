import fc from "fast-check";
import { expect, test } from "vitest";
import * as plain from "../../../core/lib/bytes.js";
import * as encoding from "../../../core/lib/encoding.js";

const bytes = { ...plain, ...encoding };
const { KiB, MiB } = bytes;

test("every encoding agrees with Node's, both ways", () => {
  const property = fc.property(fc.uint8Array({ maxLength: 100, size: "max" }), (data) => {
    const as = (encoding) => Buffer.from(data).toString(encoding);
    for (const encode of [bytes.hex, bytes.base64, bytes.base64url]) expect(encode(data)).toBe(as(encode.name));
    expect(bytes.binaryString(data)).toBe(as("latin1"));
    expect(bytes.fromBase64(as("base64"))).toEqual(data);
    expect(bytes.fromBase64url(as("base64url"))).toEqual(data);
  });
  fc.assert(property, { seed: 20_261_224 });
});

test("more bytes than fit on the stack are encoded", () => {
  const data = Buffer.alloc(MiB + 1, "\x80\xffa", "latin1");
  expect(bytes.base64(data) === data.toString("base64")).toBe(true);
});

test.each(["QQ==", "QR", "Q", "+/8", "Q Q", "é"])("%j is not canonical base64url", (text) => {
  expect(bytes.fromBase64url(text)).toBeUndefined();
});

test("toBytes views just the caller's part of a buffer, without a copy", () => {
  const whole = Uint8Array.of(1, 2, 3, 4);
  const view = bytes.toBytes(whole.subarray(1, 3));
  whole[1] = 9;
  expect([...view]).toEqual([9, 3]);
  expect([...bytes.toBytes(whole.buffer)]).toEqual([1, 9, 3, 4]);
  expect([...bytes.toBytes("é")]).toEqual([0xc3, 0xa9]);
});

test("concat keeps the order", () => {
  expect([...bytes.concat([Uint8Array.of(1), new Uint8Array(), Uint8Array.of(2, 3)])]).toEqual([1, 2, 3]);
});

test.each([
  [0, "0 B"],
  [1023, "1023 B"],
  [KiB, "1 KiB"],
  [1.54 * KiB, "1.5 KiB"],
  [26 * MiB, "26 MiB"],
])("%d bytes are shown as %s", (size, shown) => {
  expect(bytes.formatSize(size)).toBe(shown);
});
