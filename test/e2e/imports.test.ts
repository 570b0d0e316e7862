import { spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/command.js";

const check = (cwd) => spawnSync(process.execPath, [resolve("scripts/check-imports.js")], { cwd, encoding: "utf8" });

test("the project's imports all go the right way", () => {
  expect(check(".")).toMatchObject({ status: 0, stderr: "" });
});

test.each([
  [
    "a circle of files, closed by a type",
    { "core/lib/a.ts": 'import { b } from "./b.js";', "core/lib/b.ts": 'import type { A } from "./a.js";' },
    "core/lib/a → core/lib/b → core/lib/a",
  ],
  [
    "a circle of folders, in which no files form one",
    { "worker/a/one.ts": 'export * from "../b/one.js";', "worker/b/two.ts": 'await import("../a/two.js");' },
    "worker/a → worker/b → worker/a",
  ],
  ["an import upwards", { "deployer/plan/a.ts": 'import "../account/b.js";' }, "may not import deployer/account"],
  ["an import along a row", { "deployer/local/a.ts": 'import "../console/b.js";' }, "may not import deployer/console"],
  ["a folder that is in no row", { "deployer/new/a.ts": 'import "../lib/b.js";' }, "deployer/new/a.ts may not"],
  ["the Worker in the deployer", { "deployer/cli/a.ts": 'import "../../worker/b.js";' }, "may not import worker"],
  ["an example that reaches inside", { "examples/a.ts": 'import "../core/b.js";' }, "may not import core"],
])("%s is refused", (_, files, said) => {
  expect(check(tempFolder(files).root)).toMatchObject({ status: 1, stderr: expect.stringContaining(said) });
});
