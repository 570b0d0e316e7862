// The routes for managed addresses.
import { Hono } from "hono";
import * as v from "valibot";
import { ADDRESS_TOKEN_PREFIX, SEND_MODES } from "../../core/admin/addresses.js";
import * as values from "../../core/config/values.js";
import { randomHex, sha256Hex } from "../../core/lib/crypto.js";
import { ledgerOf } from "../store/stub.js";
import type { Api } from "./access.js";
import { cursor, fields, flag, jsonOf, limit, read, unlessRefused } from "./requests.js";

export const addresses = new Hono<Api>();

const TEN_YEARS = 10 * 366 * 24 * 3600;
const MOST_PATTERNS = 100;
/** 80 bits. Letters, since some forms refuse an address that looks odd. */
const RANDOM_LETTERS = 17;

const changes = {
  expiresInSeconds: v.nullish(
    v.pipe(
      v.number("must be a number"),
      v.gtValue(0, "must be above 0"),
      v.maxValue(TEN_YEARS, "is at most ten years"),
    ),
  ),
  send: v.optional(v.picklist(SEND_MODES, `must be one of ${SEND_MODES.join(", ")}`)),
  allow: v.optional(
    v.pipe(
      v.array(
        v.pipe(v.string(), v.maxLength(254, "is too long for a pattern"), values.pattern),
        "must be a list of patterns",
      ),
      v.maxLength(MOST_PATTERNS, `has at most ${MOST_PATTERNS} patterns`),
    ),
  ),
  maxSentPerHour: v.optional(v.pipe(values.wholeNumber(0), v.maxValue(10_000, "is at most 10,000"))),
};

const randomLetters = (): string =>
  String.fromCharCode(...crypto.getRandomValues(new Uint32Array(RANDOM_LETTERS)).map((number) => 97 + (number % 26)));

const newAddress = v.pipe(
  v.string("must be an address, such as agent+*@in.example.com"),
  v.check((text) => !/\*.*\*|@.*\*/s.test(text), "may have one *, before the @"),
  v.transform((text) => text.replace("*", randomLetters)),
  values.address,
);

async function newToken(): Promise<{ token: string; tokenHash: string }> {
  const token = ADDRESS_TOKEN_PREFIX + randomHex(24);
  return { token, tokenHash: await sha256Hex(token) };
}

addresses.get("/address", ({ json, var: { caller } }) => json("address" in caller ? caller.address : null));

addresses.get("/addresses", async (c) => {
  const query = read(fields({ all: v.optional(flag, "false"), limit, cursor }, "a filter"), c.req.query());
  return c.json(await ledgerOf(c.env).listAddresses({ cursor: undefined, ...query }));
});

addresses.post("/addresses", async (c) => {
  const request = read(fields({ address: newAddress, ...changes }, "a setting of an address"), await jsonOf(c.req));
  const { token, tokenHash } = await newToken();
  return c.json({ ...unlessRefused(await ledgerOf(c.env).createAddress(request, tokenHash)), token }, 201);
});

addresses.get("/addresses/:address", async (c) =>
  c.json(unlessRefused(await ledgerOf(c.env).showAddress(c.req.param("address")))),
);

addresses.patch("/addresses/:address", async (c) => {
  const request = read(fields(changes, "a setting that can be changed"), await jsonOf(c.req));
  return c.json(unlessRefused(await ledgerOf(c.env).changeAddress(c.req.param("address"), request)));
});

addresses.post("/addresses/:address/token", async (c) => {
  const { token, tokenHash } = await newToken();
  return c.json({
    ...unlessRefused(await ledgerOf(c.env).changeAddress(c.req.param("address"), { tokenHash })),
    token,
  });
});

addresses.post("/addresses/:address/close", async (c) => {
  const body = (await c.req.text()) === "" ? {} : await jsonOf(c.req);
  const { erase } = read(fields({ erase: v.optional(v.boolean("must be true or false"), false) }, "an option"), body);
  return c.json(unlessRefused(await ledgerOf(c.env).closeAddress(c.req.param("address"), erase)));
});
