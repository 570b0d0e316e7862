import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { typeCheck } from "../../support/type-check.js";
import { RELEASES, ROOT } from "./releases.js";
import { manifestOf, valuesOf } from "./surface.js";

type Entry = { conditions: string[]; values: string[]; types: string[] };

describe.each(RELEASES)("the exports of $version", ({ recorded, read }) => {
  const entries = Object.entries<Entry>(recorded("exports"));
  const { name, exports } = manifestOf(ROOT);

  test.each(entries)("%s has its values", async (entry, { conditions, values }) => {
    expect(Object.keys(exports[entry] ?? {})).toEqual(expect.arrayContaining(conditions));
    for (const condition of conditions.filter((each) => each !== "types")) {
      expect(await valuesOf(join(ROOT, exports[entry][condition]))).toEqual(expect.arrayContaining(values));
    }
  });

  test("the manifest can be imported", () => {
    expect(exports["./package.json"]).toBe("./package.json");
  });

  test("every name is declared, and a program written for the release compiles", () => {
    const imports = entries.map(([entry, { values, types }], index) => {
      const names = [...values, ...types.map((type) => `type ${type}`)].map((each, at) => `${each} as _${at}`);
      return [`entry-${index}.ts`, `import { ${names} } from "${name}${entry.slice(1)}";`];
    });
    expect(typeCheck({ ...Object.fromEntries(imports), "program.ts": String(read("program.ts")) })).toBe("");
  });
});
