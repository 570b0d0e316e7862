import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

const SOURCES = ["core", "worker", "deployer", "app-adapters", "examples", "scripts"];

/** A digest of all that goes into dist/. File times would not do: a checkout or a copy resets them. */
export function sourceStamp() {
  const files = SOURCES.filter(existsSync).flatMap((root) =>
    readdirSync(root, { recursive: true }).map((path) => join(root, path)),
  );
  const hash = createHash("sha256");
  for (const file of ["package.json", "package-lock.json", "wrangler.toml", ...files.sort()]) {
    if (statSync(file).isFile()) hash.update(file).update(readFileSync(file));
  }
  return hash.digest("hex");
}
