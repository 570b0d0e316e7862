import fc from "fast-check";
import { expect, test } from "vitest";
import { verifyMessage } from "../../../core/auth/verify.js";
import { bytes, letter, seal, sign, signer, verify } from "./support.js";

const RUNS = { seed: 6376, numRuns: 400 };
const pieces = (...units: string[]) =>
  fc.array(fc.constantFrom(...units), { maxLength: 12 }).map((all) => all.join(""));
const byte = fc.oneof(fc.constantFrom(..." \t\r\n:;"), fc.nat(255).map(String.fromCharCode));
const edit = fc.record({ at: fc.nat(), remove: fc.nat(1), insert: fc.oneof(byte, fc.constant("")) });
const edited = (message: string, { at, remove, insert }) =>
  message.slice(0, at % (message.length + 1)) + insert + message.slice((at % (message.length + 1)) + remove);

/** What a signature holds fixed, worked out line by line and apart from the code under test. */
function meaning(message: string, forms: string) {
  const lines = message.split(/\r?\n/);
  const blank = lines.includes("") ? lines.indexOf("") : lines.length;
  const squeeze = (line: string) => line.replace(/[ \t]+/g, " ").replace(/ $/, "");
  const relax = (field: string) =>
    squeeze(field.replaceAll("\n", "")).replace(/^([^:]*?) ?: ?/, (_, name) => `${name.toLowerCase()}:`);
  const fields = lines
    .slice(0, blank)
    .join("\n")
    .split(/\n(?![ \t])/)
    .filter((field) => /^(from|to|subject)[ \t]*:/i.test(field));
  const body = lines.slice(blank + 1).map(forms.endsWith("relaxed") ? squeeze : String);
  while (body.at(-1) === "") body.pop();
  return [forms.startsWith("relaxed") ? fields.map(relax) : fields, body];
}

test.each(["simple/simple", "simple/relaxed", "relaxed/simple", "relaxed/relaxed"])(
  "in %s, a changed byte passes only if the canonical form is the same",
  async (c) => {
    const seen = { passed: 0, refused: 0 };
    const body = pieces("a", " ", "\t", "\r\n", "\r", "\xe9", "\0");
    const property = fc.asyncProperty(body, edit, fc.boolean(), async (text, change, isSealed) => {
      const message = letter("Ada <ada@example.com>", `${text}\r\n`);
      const signed = await (isSealed
        ? seal(message, "dmarc=pass header.from=example.com", { c })
        : sign(message, { c }));
      expect((await verify(signed)).proof).toBeDefined();
      const changed = edited(message, change);
      const { proof } = await verify(signed.slice(0, -message.length) + changed);
      seen[proof ? "passed" : "refused"]++;
      if (proof) expect(meaning(changed, c)).toEqual(meaning(message, c));
    });
    await fc.assert(property, { ...RUNS, numRuns: 150 });
    expect(Math.min(seen.passed, seen.refused)).toBeGreaterThan(5);
  },
);

test("no byte of a signature's own tags, or of sealed results, can be changed", async () => {
  const signed = await sign(letter(), { c: "simple/simple", x: "9000000000" });
  const sealed = await seal(letter(), "dmarc=pass header.from=example.com");
  for (const [message, start, end] of [
    [signed, 0, signed.indexOf(" b=") + 3],
    [sealed, sealed.indexOf("i=1; mx."), sealed.indexOf("\r\nFrom:")],
  ]) {
    for (let at = start; at < end; at++) {
      const insert = String.fromCharCode(message.charCodeAt(at) ^ 1);
      expect((await verify(edited(message, { at, remove: 1, insert }))).proof).toBeUndefined();
    }
  }
});

const soup = pieces(
  ...';= :@.\t"(\\',
  "\r\n ",
  "\xff",
  "\0",
  ...["i=1", "b=", "p=", "d=", "l=", "k=rsa", "v=DMARC1", "9e9"],
);

test("no header makes it throw", async () => {
  const whole = await seal(await sign(), "dmarc=pass header.from=example.com");
  const names = ["DKIM-Signature", "ARC-Seal", "ARC-Message-Signature", "ARC-Authentication-Results", "From"];
  const added = fc.array(fc.tuple(fc.constantFrom(...names), soup), { maxLength: 2 });
  const changes = fc.array(fc.record({ at: fc.nat(), remove: fc.nat(20), insert: soup }), { maxLength: 3 });
  const property = fc.asyncProperty(added, changes, async (fields, edits) => {
    const top = fields.map(([name, value]) => `${name}: ${value}\r\n`).join("");
    const result = await verify(top + edits.reduce(edited, whole));
    expect(result.dmarc).not.toBe("temperror");
    expect(JSON.stringify(result)).toMatch(/^[ -[\]-~]*$/);
  });
  await fc.assert(property, RUNS);
});

test("no DNS answer makes it throw, and none but the key makes it pass", async () => {
  const raw = bytes(await seal(await sign(), "dmarc=pass header.from=example.com"));
  const key = fc
    .uint8Array({ minLength: 31, maxLength: 33 })
    .map((data) => `k=ed25519; p=${Buffer.from(data).toString("base64")}`);
  const answer = fc.oneof(fc.anything(), fc.array(fc.array(fc.oneof(soup, key), { maxLength: 2 })));
  const property = fc.asyncProperty(answer, fc.boolean(), async (given, isThrown) => {
    const resolveTxt = () => {
      if (isThrown) throw given;
      return given;
    };
    expect((await verifyMessage(raw, { resolveTxt, arrivedAt: new Date() })).proof).toBeUndefined();
  });
  await fc.assert(property, RUNS);
});

// A step that took quadratic time on any of these would outlast the test's time limit.
test.each([" ", ";", "; ", "a", "@", ":", "from:", "a.", "\r\n ", "; b "])(
  "a long run of %j does not hang it",
  async (unit) => {
    const long = unit.repeat(500_000 / unit.length);
    const message = await sign(letter(), { i: "@example.com" });
    for (const tag of ["h=", "d=", "i=", "bh=", " b="]) {
      expect((await verify(message.replace(tag, `${tag}${long}!`))).proof).toBeUndefined();
    }
    const zone = {
      "_dmarc.example.com": `v=DMARC1;${long}`,
      [`${signer.selector}._domainkey.example.com`]: `p=${long}!`,
    };
    expect((await verify(message, zone)).dmarc).toBe("fail");
  },
);
