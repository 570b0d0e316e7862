import { join } from "node:path";
import { parse } from "dotenv";
import { OWN_SECRETS } from "../../core/config/bindings.js";
import { readText } from "./text-file.js";

export interface Variable {
  value: string;
  /** The file that set it, relative to the project. Undefined when the process's environment did. */
  file?: string;
  /** A `#` follows with no space. That starts a comment, though it was likely meant as part of the value. */
  isCut?: boolean;
}

/** An environment's own files. The first serves projects that keep the second in git, and wins over it. */
export const variableFiles = (environment: string): [string, string] => [
  `.env.${environment}.local`,
  `.env.${environment}`,
];

/** Looks a variable up afresh, so that a secret is found as soon as it is saved. A blank value counts as unset. */
export function findVariable(
  root: string,
  environment: string | undefined,
  name: string,
  isOwn = OWN_SECRETS.includes(name),
): Variable | undefined {
  const fromProcess = process.env[name]?.trim();
  if (fromProcess) return { value: fromProcess };
  // A laptop's own secret must never reach production.
  const mayShare = environment === "development" || !isOwn;
  for (const file of [...(environment ? variableFiles(environment) : []), ...(mayShare ? [".env"] : [])]) {
    const text = readText(join(root, file)) ?? "";
    const value = parse(text)[name]?.trim();
    if (value) return { value, file, isCut: text.replace(/[ \t]*=[ \t]*/g, "=").includes(`${name}=${value}#`) };
  }
  return undefined;
}
