// What a project's package.json says about it.
import { join } from "node:path";
import { PosternError } from "../../core/lib/errors.js";
import { readText } from "./text-file.js";

interface Manifest {
  name?: unknown;
  dependencies?: object;
  devDependencies?: object;
}

export function readManifest(root: string): Manifest {
  const text = readText(join(root, "package.json"));
  try {
    return JSON.parse(text ?? "{}") ?? {};
  } catch (cause) {
    throw new PosternError("configuration", `${join(root, "package.json")} is not valid JSON.`, { cause });
  }
}

/** The package's name as a Worker's can hold it: `@acme/Web_App` gives `acme-web-app`. */
export function defaultName(root: string): string {
  const { name } = readManifest(root);
  const words = typeof name === "string" ? name.toLowerCase().match(/[a-z0-9]+/g) : null;
  return words?.join("-") ?? "app";
}
