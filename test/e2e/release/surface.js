// Reads what a built package offers. record.js asks a release, and the tests ask today's build in the same way.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";

export const manifestOf = (root) => JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** The values that a built file exports. It is not run, since the Worker loads only in workerd. */
export async function valuesOf(file) {
  const { metafile } = await build({ entryPoints: [file], format: "esm", write: false, metafile: true });
  return Object.values(metafile.outputs)[0].exports;
}

/** The arguments and flags of each command, by its full name, as its --help gives them. */
export async function commandsOf(root, words = []) {
  const command = join(root, manifestOf(root).bin.postern);
  const { stdout } = await promisify(execFile)(process.execPath, [command, ...words, "--help"]);
  // A description wraps onto lines that are indented further.
  const help = stdout.replace(/\n {3,}/g, " ");
  const rowsIn = (text) => [...text.matchAll(/^ {2}(\S.*?)(?: {2,}(.*))?$/gm)].map(([, term, about]) => [term, about]);

  const usage = help.slice(0, help.indexOf("\n")).replace(/\[(?:options|command)\]/g, "");
  const own = {
    arguments: [...usage.matchAll(/([<[])\S+?(\.\.\.)?[>\]]/g)].map(([, bracket, dots]) => ({
      required: bracket === "<",
      variadic: Boolean(dots),
    })),
    flags: Object.fromEntries(rowsIn(help).flatMap(flagsIn)),
  };
  // The commands follow the options, under one heading or several.
  const names = rowsIn(help.split("\nOptions:\n")[1]).map(([term]) => term.split(/[ |]/)[0]);
  const below = names
    .filter((name) => !name.startsWith("-") && name !== "help")
    .map((name) => commandsOf(root, [...words, name]));
  return Object.assign({ [["postern", ...words].join(" ")]: own }, ...(await Promise.all(below)));
}

function flagsIn([term, about = ""]) {
  if (!term.startsWith("-")) return [];
  const [, short, long, bracket] = /^(?:(-\w), )?(--[\w-]+)(?: ([<[]))?/.exec(term);
  const choices = /choices: ((?:"[^"]*"(?:, )?)+)/.exec(about)?.[1].match(/[\w-]+/g);
  const fallback = /default: ("[^"]*"|\d+)\)/.exec(about)?.[1];
  const value = bracket && (bracket === "<" ? "required" : "optional");
  return [[long, { short, value: value ?? "none", choices, default: fallback && JSON.parse(fallback) }]];
}
