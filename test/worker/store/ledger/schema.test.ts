import { expect, test } from "vitest";
import { LEDGER_SCHEMA } from "../../../../core/config/bindings.js";
import { sha256Hex } from "../../../../core/lib/crypto.js";
import { MIGRATIONS } from "../../../../worker/store/ledger/schema.js";

const RELEASED = ["85d6b0a23e61bcc0", "2a5230d16fdc8f4e"];

test("a released migration is never edited, since ledgers that have run it would not run it again", async () => {
  const digests = await Promise.all(MIGRATIONS.slice(0, RELEASED.length).map(sha256Hex));
  expect(digests.map((digest) => digest.slice(0, 16))).toEqual(RELEASED);
});

test("the deployer knows the ledger's schema, by which it refuses a downgrade", () => {
  expect(LEDGER_SCHEMA).toBe(MIGRATIONS.length);
});
