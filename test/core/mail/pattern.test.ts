import fc from "fast-check";
import { expect, test } from "vitest";
import { compilePattern } from "../../../core/mail/pattern.js";

test.each([
  ["support@example.com", "support@example.com", {}],
  [" Support@Example.COM. ", "SUPPORT@example.Com", {}],
  ["support@example.com", "support@example.com.example.net", undefined],
  ["support@example.com", "nosupport@example.com", undefined],
  ["a.b@example.com", "axb@example.com", undefined],
  ["support@example.com", "support+urgent@example.com", {}],
  ["support+urgent@example.com", "support@example.com", undefined],
  ["support+*@example.com", "support+a+b@example.com", {}],
  ["*", "", {}],
  ["*@example.com", '"a@example.com"@example.net', undefined],
  ["*@*.example.com", "a@x.y.example.com", {}],
  ["*@*.example.com", "a@example.com", undefined],
  [":user@example.com", "Ada.L+notes@example.com", { user: "ada.l" }],
  ["ticket+:project+:id@example.com", "ticket+web+42@example.com", { project: "web", id: "42" }],
  ["ticket+:id@example.com", "ticket+web+42@example.com", undefined],
  ["ticket+:id@example.com", "ticket+@example.com", undefined],
  ["t-:ticketId-:part_2@*", "t-a-b-c@example.com", { ticketId: "a-b", part_2: "c" }],
  ["help@:tenant.example.com", "help@acme.example.com", { tenant: "acme" }],
  ["help@:tenant.example.com", "help@a.b.example.com", undefined],
  ["*@bücher.example", "a@xn--bcher-kva.example", {}],
  ["*@xn--bcher-kva.example", "a@BÜCHER.example", {}],
  ["+15551234@example.com", "+15551234@example.com", {}],
])("%j with %j gives %j", (pattern, address, captures) => {
  expect(compilePattern(pattern)(address)).toEqual(captures);
});

test.each([
  ["support", 'write "support@*"'],
  ["support@", 'write "support@*"'],
  ["@example.com", 'write "*@example.com"'],
  ["a@example.com,b@example.com", "one address"],
  ["Help <help@example.com>", "one address"],
  ["ticket+:@example.com", "followed by a name"],
  ["ticket+:1@example.com", "followed by a name"],
  [":id+:id@example.com", "used twice"],
])("%j is refused with the fix", (pattern, words) => {
  expect(() => compilePattern(pattern)).toThrow(words);
});

test("many stars do not backtrack on a long address", () => {
  expect(compilePattern(`${"*a".repeat(20)}*b@*`)(`${"a".repeat(20_000)}@example.com`)).toBeUndefined();
});

test("it agrees with a RegExp, captures included", () => {
  const pieces = (...more) => fc.array(fc.constantFrom("a", "b", "-", ...more), { minLength: 1, maxLength: 4 });
  const text = (...more) => pieces(...more).map((characters) => characters.join(""));
  let matches = 0;
  const property = fc.property(
    fc.tuple(pieces("+", "*", "*", ":", ":"), pieces("*", "*", ":", ":")),
    fc.array(fc.tuple(text(), text("+"), text(".a")), { minLength: 30, maxLength: 30 }),
    (parts, addresses) => {
      let count = 0;
      // A dash ends each name.
      const [local, domain] = parts.map((part) => part.join("").replaceAll(":", () => `:n${count++}-`));
      const source = (part, stops) =>
        part
          .replaceAll("+", "\\+")
          .replace(/\*+/g, ".*")
          .replace(/:(\w+)/g, `(?<$1>[^${stops}]+)`);
      const expression = new RegExp(`^${source(local, "+@")}@${source(domain, "+@.")}$`);
      const matcher = compilePattern(`${local}@${domain}`);
      for (const [first, rest, host] of addresses) {
        const name = local.includes("+") ? first + rest : first + rest.split("+")[0];
        const expected = expression.exec(`${name}@${host}`);
        expect(matcher(`${first}${rest}@${host}`)).toEqual(expected ? { ...expected.groups } : undefined);
        if (expected) matches++;
      }
    },
  );
  fc.assert(property, { seed: 20_261_224, numRuns: 500 });
  expect(matches).toBeGreaterThan(300);
});

test("a bare domain is told how to match its addresses", () => {
  expect(() => compilePattern("spam.example")).toThrow('"*@spam.example"');
});
