import fc from "fast-check";
import { expect, test } from "vitest";
import { utf8 } from "../../../core/lib/bytes.js";
import { base64url } from "../../../core/lib/encoding.js";
import { decodeField, HEADER, sign, signature, signedPrefix, smtpReason } from "../../../core/protocol/wire.js";
import { VECTORS } from "./vectors.js";

const { secret, now, body, requests } = VECTORS;
const [v1, v2, v3] = requests;

test.each([v1, v2])("signing gives the $version vector", async ({ envelope, headers }) => {
  expect(await sign(secret, utf8(body), { now: now + 999, envelope })).toEqual(headers);
});

test("the v3 vector's fields give its signature", async () => {
  const [timestamp, envelope, metadata] = [HEADER.timestamp, HEADER.envelope, HEADER.metadata].map(
    (name) => v3.headers[name],
  );
  const signed = Buffer.concat([signedPrefix({ timestamp, envelope, metadata }), utf8(body)]);
  expect(await signature(secret, signed)).toBe(v3.headers[HEADER.signature]);
});

test("marks make it v3, and the envelope has its two keys only", async () => {
  const headers = await sign(secret, utf8(""), { now, envelope: { size: 1, ...v2.envelope }, marks: { probe: true } });
  expect(headers).toMatchObject({ [HEADER.version]: "3", [HEADER.envelope]: v2.headers[HEADER.envelope] });
  expect(decodeField(headers[HEADER.metadata])).toEqual({ source: "postern", data: { probe: true } });
});

test.each([
  ["padding", "e30="],
  ["spare bits", "e31"],
  ["a space", "e3 0"],
  ["a byte order mark", base64url(utf8("\ufeff{}"))],
  ["bytes that are not UTF-8", base64url(Uint8Array.of(0x22, 0xff, 0x22))],
  ["nothing", ""],
])("a field with %s is not decoded", (_, field) => {
  expect(decodeField(field)).toBeUndefined();
});

test.each([
  ["No such ticket.\r\n250 OK", "No such ticket. 250 OK"],
  ["“Café” isn’t open — sorry…", '"Cafe" isn\'t open - sorry...'],
  ["拒否 🙂", "?? ?"],
  [" \0\t", "The recipient refused this message."],
  ["x".repeat(300), "x".repeat(200)],
])("the reason %j is sent as %j", (reason, sent) => {
  expect(smtpReason(reason)).toBe(sent);
});

test("any reason becomes one short line of printable ASCII", () => {
  const property = fc.property(fc.string({ unit: "binary", maxLength: 300, size: "max" }), (reason) => {
    expect(smtpReason(reason)).toMatch(/^[ -~]{1,200}$/);
  });
  fc.assert(property, { seed: 20_261_224 });
});
