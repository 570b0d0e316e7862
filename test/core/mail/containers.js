// Writes winmail.dat and signed S/MIME. test/interop/containers.test.ts holds them against other programs.
import { part } from "./large-messages.js";

const join = (...pieces) =>
  Buffer.concat(pieces.flat().map((piece) => (typeof piece === "string" ? Buffer.from(piece, "latin1") : piece)));
const fromHex = (text) => Buffer.from(text, "hex");

function little(value, size = 4) {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntLE(value, 0, size);
  return bytes;
}

export function attribute(level, id, data) {
  const bytes = join(data);
  const checksum = bytes.reduce((sum, byte) => (sum + byte) & 0xffff, 0);
  return join(little(level, 1), little(id), little(bytes.length), bytes, little(checksum, 2));
}

/** A MAPI property of a type that has a length. */
export function property(type, id, value) {
  const bytes = type === 0x1f ? Buffer.from(`${value}\0`, "utf16le") : join(value);
  return join(little(type, 2), little(id, 2), little(1), little(bytes.length), bytes, Buffer.alloc(-bytes.length & 3));
}

export const tnef = (...attributes) =>
  join(fromHex("789f3e220100"), attribute(1, 0x89006, little(0x10000)), ...attributes);
export const codePage = (page) => attribute(1, 0x69007, [little(page), little(0)]);
export const messageProperties = (...list) => attribute(1, 0x69003, [little(list.length), ...list]);

export const tnefFile = (shortName, content, ...properties) => [
  attribute(2, 0x69002, fromHex("0100ffffffff0000000000000000")),
  attribute(2, 0x18010, `${shortName}\0`),
  attribute(2, 0x6800f, content),
  ...(properties.length > 0 ? [attribute(2, 0x69005, [little(properties.length), ...properties])] : []),
];

/** Each run is a byte, or `[offset, length]` in the window, whose first free place is 207. */
export function compressedRtf(runs) {
  const bytes = [];
  for (let at = 0; at < runs.length; at += 8) {
    const eight = runs.slice(at, at + 8);
    bytes.push(eight.reduce((flags, run, bit) => flags | (Array.isArray(run) << bit), 0));
    for (const run of eight)
      bytes.push(...(Array.isArray(run) ? [run[0] >> 4, ((run[0] & 15) << 4) | (run[1] - 2)] : [run]));
  }
  const size = runs.reduce((sum, run) => sum + (run[1] ?? 1), 0);
  return join(little(bytes.length + 12), little(size), "LZFu", little(0), Buffer.from(bytes));
}

export const rtfBody = (rtf) => messageProperties(property(0x102, 0x1009, compressedRtf([...join(rtf)])));

const definite = (tag, ...inner) => join(Buffer.from([tag, 0x84]), little(join(...inner).length).reverse(), ...inner);
const indefinite = (tag, ...inner) => join(Buffer.from([tag, 0x80]), ...inner, "\0\0");
const cmsType = (last) => fromHex(`06092a864886f70d0107${last}`);

/** With `chunkBytes`, in the form that has no lengths. It has no signature, since none is checked. */
export function signed(content, chunkBytes) {
  const bytes = join(content);
  const wrap = chunkBytes ? indefinite : definite;
  const chunks = Array.from({ length: chunkBytes ? Math.ceil(bytes.length / chunkBytes) : 0 }, (_, at) =>
    definite(0x04, bytes.subarray(at * chunkBytes, (at + 1) * chunkBytes)),
  );
  const inner = wrap(0x30, cmsType("01"), wrap(0xa0, chunkBytes ? wrap(0x24, chunks) : definite(0x04, bytes)));
  return wrap(
    0x30,
    cmsType("02"),
    wrap(0xa0, wrap(0x30, fromHex("020101"), wrap(0x31, wrap(0x30)), inner, wrap(0x31))),
  );
}

export const enveloped = definite(0x30, cmsType("03"), definite(0xa0, "secret"));

const base64Lines = (bytes) => bytes.toString("base64").replace(/.{76}/g, "$&\r\n");
export const packed = (bytes) => part("application/octet-stream", "base64", base64Lines(bytes));
const decoded = (bytes) => Math.floor((bytes * 57) / 78) - 500;
const signedFile = (bytes) =>
  `Content-Type: image/png\r\nContent-Transfer-Encoding: base64\r\n\r\n${base64Lines(Buffer.alloc(decoded(bytes)))}`;

/** Each makes a part of about so many bytes. */
export const CONTAINERS = {
  "winmail.dat, one file": (bytes) => packed(tnef(...tnefFile("a.bin", Buffer.alloc(decoded(bytes))))),
  "winmail.dat, empty properties": (bytes) => {
    const count = Math.floor(decoded(bytes) / 12);
    return packed(tnef(attribute(1, 0x69003, [little(count), Buffer.alloc(12 * count, property(0x1e, 0x1000, ""))])));
  },
  "winmail.dat, RTF that expands": (bytes) => {
    const start = compressedRtf([...join("{\\'e9\\b a\\par}  ")]);
    const references = compressedRtf(Array(8).fill([208, 16])).subarray(16);
    return packed(
      tnef(messageProperties(property(0x102, 0x1009, join(start, Buffer.alloc(decoded(bytes), references))))),
    );
  },
  "Signed, in chunks of 4 KiB": (bytes) => packed(signed(signedFile(decoded(bytes)), 4096)),
  "Signed, in chunks of 60 bytes": (bytes) => packed(signed(signedFile(decoded(bytes) / 1.1), 60)),
};
