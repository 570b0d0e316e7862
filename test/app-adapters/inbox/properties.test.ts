import fc from "fast-check";
import { expect, test } from "vitest";
import { PosternError, verifyRequest } from "../../../app-adapters/index.js";
import { utf8 } from "../../../core/lib/bytes.js";
import { base64url } from "../../../core/lib/encoding.js";
import { HEADER } from "../../../core/protocol/wire.js";
import { inChunks, requestOf, SECRET, signed } from "../requests.js";

const check = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 20_261_224, numRuns: 150 });

// With v1 allowed, so that a change which fell back to it would show.
const verify = (init) => verifyRequest(requestOf(init), { secret: ["another", SECRET], acceptV1: true });
const refused = (init) => expect(verify(init)).rejects.toBeInstanceOf(PosternError);

const address = fc.string({ unit: "grapheme", maxLength: 20 });
const envelope = fc.record({ from: address, to: address }, { noNullPrototype: true });
const raw = fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" });
const delivery = fc.oneof(
  fc.record({ raw, envelope: fc.constant(undefined) }),
  fc.record({ raw, envelope }),
  fc.record({ raw, envelope, marks: fc.record({ replay: fc.string() }) }),
);
const signedNames = ({ headers }) => Object.keys(headers).filter((name) => name.startsWith("X-CF-Email-"));
const pick = (list, index) => list[index % list.length];

test("whatever is signed is verified, however the body is cut up", () =>
  check(delivery, fc.integer({ min: 1, max: 300 }), async (given, size) => {
    const verified = await verify({ ...(await signed(given)), body: inChunks(given.raw, size) });
    expect(verified).toMatchObject({ raw: given.raw, envelope: given.envelope });
    expect(verified.metadata?.data).toEqual(given.marks);
  }));

test("changing, adding or removing any one byte of the body fails", () =>
  check(delivery, fc.nat(), fc.integer({ min: 1, max: 255 }), async (given, index, bits) => {
    const init = await signed(given);
    const [bytes, at] = [[...given.raw], index % given.raw.length];
    for (const changed of [bytes.with(at, bytes[at] ^ bits), bytes.toSpliced(at, 0, bits), bytes.toSpliced(at, 1)]) {
      await refused({ ...init, body: Uint8Array.from(changed) });
    }
  }));

test("changing, adding or removing any one character of a signed header fails", () =>
  check(delivery, fc.nat(), fc.nat(), fc.integer({ min: 0x21, max: 0x7e }), async (given, which, index, code) => {
    const init = await signed(given);
    const name = pick(signedNames(init), which);
    const [value, character] = [[...init.headers[name]], String.fromCharCode(code)];
    const at = index % value.length;
    fc.pre(value[at] !== character);
    for (const changed of [value.with(at, character), value.toSpliced(at, 0, character), value.toSpliced(at, 1)]) {
      await refused({ ...init, headers: { ...init.headers, [name]: changed.join("") } });
    }
  }));

test("leaving out a signed header, or sending it twice, fails", () =>
  check(delivery, fc.nat(), async (given, which) => {
    const init = await signed(given);
    const [name, headers] = [pick(signedNames(init), which), Object.entries(init.headers)];
    await refused({ ...init, headers: headers.filter(([other]) => other !== name) });
    await refused({ ...init, headers: [...headers, [name, init.headers[name]]] });
  }));

const encoded = (text) => base64url(utf8(text));
const headerValue = fc.oneof(
  fc.uint8Array({ min: 0x20 }).map((bytes) => String.fromCharCode(...bytes)),
  fc.json().map(encoded),
  fc.uint8Array().map(base64url),
  fc.record({ from: fc.jsonValue(), to: fc.jsonValue() }).map((value) => encoded(JSON.stringify(value))),
  fc.record({ source: fc.constant("postern"), data: fc.jsonValue() }).map((value) => encoded(JSON.stringify(value))),
  fc.bigInt().map(String),
  fc.constantFrom("", "1", "2", "3", "NaN", "9".repeat(400), encoded("[".repeat(10_000)), "A".repeat(100_000)),
);
const headerName = fc.constantFrom(...Object.values(HEADER), "Content-Length", "Content-Type", "Content-Encoding");

test("no header value makes it throw anything but its own error", () =>
  check(delivery, fc.dictionary(headerName, headerValue, { minKeys: 1, maxKeys: 3 }), async (given, headers) => {
    await verify(await signed({ ...given, headers })).then(
      (verified) => expect(verified).toMatchObject({ raw: given.raw, envelope: given.envelope }),
      (error) => expect([error instanceof PosternError, error.status < 500]).toEqual([true, true]),
    );
  }));
