import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { parseConfigFile } from "../support/config-file.js";
import { typeCheck } from "../support/type-check.js";

const read = (paths) =>
  paths
    .filter((path) => path.endsWith(".md") && existsSync(path))
    .map((path) => ({ path, text: readFileSync(path, "utf8") }));

const pages = read(["README.md", ...readdirSync("docs", { recursive: true }).map((name) => `docs/${name}`)]);
const otherPages = read([
  "CHANGELOG.md",
  "CONTRIBUTING.md",
  "SECURITY.md",
  ...readdirSync("examples").map((name) => `examples/${name}/README.md`),
]);

const fences = (text, language) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm"))].map((match) => match[1]);

test("every TypeScript snippet compiles against the built package", () => {
  const files = pages.flatMap(({ path, text }) =>
    fences(text, "ts").map((code, index) => [`${path.replace(/\W/g, "-")}-${index + 1}.ts`, code]),
  );
  expect(typeCheck(Object.fromEntries(files), ["test/support/doc-globals"])).toBe("");
});

test("every TOML snippet is a valid configuration", () => {
  for (const { path, text } of pages) {
    const ours = fences(text, "toml").filter((toml) => !toml.startsWith("# wrangler.toml"));
    for (const toml of ours) expect(() => parseConfigFile(toml, path)).not.toThrow();
  }
});

test("every link, and every source file that is named, leads somewhere", () => {
  const anchorsOf = (file) =>
    [...readFileSync(file, "utf8").matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [...pages, ...otherPages].flatMap(({ path, text }) => [
    ...[...text.matchAll(/\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(path), file) : path;
      return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${path}: ${link}`;
    }),
    ...(text.match(/(?<=`)(?:worker|core|deployer|app-adapters)\/[\w./-]*(?=`)/g) ?? []).filter(
      (file) => !existsSync(file),
    ),
  ]);
  expect(broken).toEqual([]);
});

test("the manual's index lists every page", () => {
  const index = readFileSync("docs/README.md", "utf8");
  const others = pages.filter(({ path }) => !path.endsWith("README.md")).map(({ path }) => relative("docs", path));
  expect(others.filter((path) => !index.includes(`(${path})`))).toEqual([]);
});
