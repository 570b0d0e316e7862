// The code in the docs, as a project to run.
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { transformSync } from "esbuild";
import { tempFolder } from "./command.js";

/** A page's first configuration. */
export const tomlIn = (page) => /^```toml\n([^`]*)/m.exec(readFileSync(page, "utf8"))[1];

/** The snippets that begin with a file's name. */
export const filesIn = (page) =>
  Object.fromEntries(
    [...readFileSync(page, "utf8").matchAll(/^```ts\n\/\/ (\S+\.(?:ts|mjs))\n([\s\S]*?)^```/gm)].map((match) =>
      match.slice(1),
    ),
  );

/** A project that has these files, compiled, and the built package. */
export function install(files) {
  const folder = tempFolder({ "package.json": '{"type":"module"}' });
  for (const [name, code] of Object.entries<string>(files)) {
    folder.write(name.replace(/ts$/, "js"), transformSync(code, { loader: "ts" }).code);
  }
  mkdirSync(join(folder.root, "node_modules"));
  const packages = { "postern-mail": ".", hono: "node_modules/hono", "@hono": "node_modules/@hono" };
  for (const [name, path] of Object.entries(packages)) {
    symlinkSync(resolve(path), join(folder.root, "node_modules", name), "junction");
  }
  return folder;
}
