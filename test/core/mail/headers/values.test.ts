import fc from "fast-check";
import { expect, test } from "vitest";
import { readAddresses } from "../../../../core/mail/headers/values.js";

test("an address that needs no parser reads as the parser reads it", () => {
  const word = fc.stringMatching(/^[a_1][aB1._-]{0,4}$/);
  const address = fc.stringMatching(/^[a_1][aB1.+_-]{0,4}@[aB][a.-]{0,4}[a1]$/);
  const written = fc
    .tuple(fc.array(word, { maxLength: 3 }), address)
    .chain(([words, one]) =>
      fc.constantFrom(one, `${words.join(" ")} <${one}>`.trim(), `"${words.join(" ")}" <${one}>`),
    );
  // A comma at the end changes nothing, but takes the parser.
  for (const value of fc.sample(written, { seed: 29, numRuns: 3000 })) {
    expect(readAddresses(value), value).toEqual(readAddresses(`${value},`));
  }
});
