import { randomUUID } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export const MiB = 1024 * 1024;
export const root = new URL("../..", import.meta.url);

/** Bundles a module whose imports are relative to the root of the package. */
export async function bundle(contents, options) {
  const stdin = { contents, resolveDir: fileURLToPath(root) };
  const { outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false, ...options });
  return outputFiles[0].text;
}

const WITH_REQUIRE = 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);';

/** Imports what the package does not export, since Node 20 cannot import TypeScript. */
export async function importSource(contents) {
  // Inside the package, so that its dependencies resolve.
  const file = new URL(`.postern/bench-${randomUUID()}.js`, root);
  mkdirSync(new URL(".", file), { recursive: true });
  writeFileSync(file, await bundle(contents, { platform: "node", packages: "external", banner: { js: WITH_REQUIRE } }));
  try {
    return await import(file);
  } finally {
    rmSync(file);
  }
}

export const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

/** Runs the measurements in turns, and gives the results of each. */
export async function interleave(rounds, measurements) {
  const results = measurements.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, measure] of measurements.entries()) results[at].push(await measure());
  }
  return results;
}

export const figure = (value, unit) => `${Number(value.toPrecision(3))} ${unit}`;

export const printHeading = () =>
  console.log("| Measure | Postern | Baseline | Ratio | At most |\n|---|--:|--:|--:|---|");

/** The target is a `ratio` to the baseline, or the `most` that our own figure may be. */
export function printRow(name, unit, [ours, theirs], { ratio, most } = {}) {
  const missed = ours / theirs > ratio || ours > most;
  const target = `${ratio ? `${ratio} ×` : most ? figure(most, unit) : ""}${missed ? ", **missed**" : ""}`;
  const cells = [name, figure(ours, unit), figure(theirs, unit), `${(ours / theirs).toFixed(2)} ×`, target];
  console.log(`| ${cells.join(" | ")} |`);
}
