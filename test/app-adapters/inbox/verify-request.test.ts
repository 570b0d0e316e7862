import { describe, expect, onTestFinished, test, vi } from "vitest";
import { verifyRequest } from "../../../app-adapters/index.js";
import { KiB, MiB, utf8 } from "../../../core/lib/bytes.js";
import { deliveryId } from "../../../core/mail/delivery-id.js";
import { HEADER } from "../../../core/protocol/wire.js";
import { VECTORS } from "../../core/protocol/vectors.js";
import { ENVELOPE, encode, inChunks, message, requestOf, SECRET, signed, signedAs } from "../requests.js";

const verify = (init, options = {}) => verifyRequest(requestOf(init), { secret: SECRET, ...options });
const refusal = (code, status, text = "") => ({ code, status, message: expect.stringContaining(text) });
const BAD = refusal("bad_signature", 401);

function setClock(now) {
  vi.useFakeTimers({ now, toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
}

test.each(VECTORS.requests)("the $version vector is verified", async ({ headers, envelope, metadata }) => {
  setClock(VECTORS.now);
  const raw = utf8(VECTORS.body);
  const verified = await verify({ method: "POST", headers, body: raw }, { secret: VECTORS.secret, acceptV1: true });
  expect(verified).toEqual({ id: await deliveryId(envelope?.to ?? "", raw), raw, envelope, metadata });
});

describe("secrets", () => {
  test.each([[["new", "old"]], ["new,old"], [" new , old\n"], [[undefined, "new,", "old"]]])(
    "%j takes either during a rotation, and no other",
    async (secret) => {
      for (const used of ["new", "old"]) await verify(await signed({ secret: used }), { secret });
      await expect(verify(await signed({ secret: "new,old" }), { secret })).rejects.toMatchObject(BAD);
    },
  );

  test.each([[undefined], [null], [""], [" "], [","], [[]], [[undefined, ""]]])(
    "%j lets nothing in",
    async (secret) => {
      for (const used of [" ", ",", "undefined", "null"]) {
        await expect(verify(await signed({ secret: used }), { secret })).rejects.toMatchObject({
          ...refusal("missing_secret", 503),
          hint: expect.stringContaining("CLOUDFLARE_INGRESS_SECRET"),
        });
      }
    },
  );

  test("no options at all is a missing secret", async () => {
    await expect(verifyRequest(requestOf(await signed()))).rejects.toMatchObject({ code: "missing_secret" });
  });
});

describe("versions", () => {
  test("v1 is taken only on request", async () => {
    const init = await signed({ envelope: undefined });
    await expect(verify(init)).rejects.toMatchObject({ ...BAD, hint: expect.stringContaining("acceptV1") });
    await expect(verify(init, { acceptV1: "false" })).rejects.toMatchObject(BAD);
    expect((await verify(init, { acceptV1: true })).raw).toEqual(init.body);
  });

  test("v1 has no envelope or metadata, whatever headers come with it", async () => {
    const metadata = encode({ source: "postern", data: { probe: true } });
    const headers = { [HEADER.envelope]: encode(ENVELOPE), [HEADER.metadata]: metadata };
    const verified = await verify(await signed({ envelope: undefined, headers }), { acceptV1: true });
    expect(verified).toMatchObject({ envelope: undefined, metadata: undefined });
  });

  test.each([
    ["v1 as v2", { envelope: undefined }, { [HEADER.version]: "2", [HEADER.envelope]: encode(ENVELOPE) }],
    ["v1 as v2 with no envelope", { envelope: undefined }, { [HEADER.version]: "2" }],
    ["v2 as v1", {}, { [HEADER.version]: "1" }],
    ["v2 as v3 with no metadata", {}, { [HEADER.version]: "3" }],
    ["v2 with metadata", {}, { [HEADER.metadata]: encode({ source: "postern", data: {} }) }],
    ["v3 as v2", { marks: { replay: "1" } }, { [HEADER.version]: "2" }],
    ["v2 as v4", {}, { [HEADER.version]: "4" }],
  ])("%s is refused", async (_, claims, headers) => {
    await expect(verify(await signed({ ...claims, headers }), { acceptV1: true })).rejects.toMatchObject(BAD);
  });
});

describe("signed fields", () => {
  test.each(["", '"odd person"@[192.0.2.1]', "用户@例子.example", `${"a".repeat(3000)}@example.org`])(
    "any sender is taken: %#",
    async (from) => {
      const envelope = { ...ENVELOPE, from };
      expect((await verify(await signed({ envelope }))).envelope).toEqual(envelope);
    },
  );

  test.each([
    { envelope: encode({ ...ENVELOPE, to: "a@example.com\r\nBcc: b@example.com" }) },
    { envelope: encode({ ...ENVELOPE, extra: "" }) },
    { envelope: encode({ to: ENVELOPE.to }) },
    { envelope: encode({ ...ENVELOPE, from: null }) },
    { envelope: encode({ ...ENVELOPE, from: "a".repeat(16 * KiB) }) },
    { envelope: encode("null") },
    { envelope: `${encode(ENVELOPE)}=` },
    { metadata: encode({ source: "postern", data: [] }) },
    { metadata: encode({ source: 1, data: {} }) },
    { timestamp: "1e9" },
  ])("a malformed one is refused even when signed: %#", async (fields) => {
    await expect(verify(await signedAs(fields))).rejects.toMatchObject(refusal("bad_signature", 401, "malformed"));
  });

  test.each([-1, 1])("the clock may be off by 300 s and no more (direction %i)", async (direction) => {
    setClock(VECTORS.now);
    const offBy = async (seconds) => verify(await signed({ now: VECTORS.now + direction * seconds * 1000 }));
    await offBy(300);
    const words = direction < 0 ? "301 s behind" : "301 s ahead of";
    await expect(offBy(301)).rejects.toMatchObject(refusal("stale_timestamp", 408, words));
  });
});

describe("the body", () => {
  test.each([
    ["no secret", {}, { secret: "" }, "missing_secret"],
    ["a stale timestamp", { now: 0 }, {}, "stale_timestamp"],
    ["a malformed signature", { headers: { [HEADER.signature]: "abc" } }, {}, "bad_signature"],
    ["v1", { envelope: undefined }, {}, "bad_signature"],
    ["a length above 26 MiB", { headers: { "Content-Length": String(26 * MiB + 1) } }, {}, "too_large"],
    ["a limit that is no number", {}, { maxBytes: "10mb" }, "configuration"],
  ])("is not read with %s", async (_, claims, options, code) => {
    const init = await signed(claims);
    const body = inChunks(init.body);
    await expect(verify({ ...init, body }, options)).rejects.toMatchObject({ code });
    expect(body.given).toBe(0);
  });

  test("may be as large as maxBytes, and no larger", async () => {
    const init = await signed();
    await verify(init, { maxBytes: init.body.length });
    await expect(verify(init, { maxBytes: init.body.length - 1 })).rejects.toMatchObject(refusal("too_large", 413));
  });

  test.each([{}, { "Content-Length": "10" }])("is read no further than the cap (%j)", async (headers) => {
    const init = await signed({ raw: new Uint8Array(MiB), headers });
    const body = inChunks(init.body, 1000);
    await expect(verify({ ...init, body }, { maxBytes: 10_000 })).rejects.toMatchObject({ code: "too_large" });
    expect(body.given).toBe(11_000);
  });

  test.each(["1", String(2 * MiB), "-5", "many"])("is whole though its length is given as %s", async (length) => {
    const init = await signed({
      raw: message({ text: "line\n".repeat(100_000) }),
      headers: { "Content-Length": length },
    });
    const { raw } = await verify({ ...init, body: inChunks(init.body, 9999) });
    expect(Buffer.compare(raw, init.body)).toBe(0);
  });

  test.each([(request) => request.text(), (request) => request.body.getReader()])(
    "is reported as consumed, not as badly signed: %#",
    async (consume) => {
      const request = requestOf(await signed());
      await consume(request);
      await expect(verifyRequest(request, { secret: SECRET })).rejects.toMatchObject(refusal("body_consumed", 503));
    },
  );

  test("that breaks off is not the sender's fault", async () => {
    const body = new ReadableStream({ pull: (controller) => controller.error(new Error("reset")) });
    await expect(verify({ ...(await signed()), body })).rejects.toMatchObject(refusal("body_unreadable", 503));
  });
});

test.each([undefined, { request: "a framework's event" }, { headers: {} }])("%j is not a Request", async (value) => {
  await expect(verifyRequest(value, { secret: SECRET })).rejects.toMatchObject(
    refusal("configuration", 503, "Request"),
  );
});
