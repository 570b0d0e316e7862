import { existsSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { binaryString, utf8 } from "../../core/lib/bytes.js";
import { randomHex } from "../../core/lib/crypto.js";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { withoutUtf16 } from "../../core/mail/mime/saved-file.js";
import { ignoreInGit, isTracked } from "./git.js";
import type { Environment } from "./project.js";
import { readBytes } from "./text-file.js";
import { findVariable, type Variable, variableFiles } from "./variables.js";

export const newSecret = (): string => randomHex(32);

/** The variable's value, generated and saved if it has none. `file` is where it is kept, if in a file. */
export function ensureSecret(environment: Environment, name: string, prefix = ""): Variable & { created: boolean } {
  const found = findVariable(environment.project.root, environment.name, name);
  if (found) return { ...found, created: false };
  const value = prefix + newSecret();
  return { value, file: saveSecret(environment, name, value), created: true };
}

/** The file in which a secret would be saved: the one that counts, and never one that git tracks. */
export function secretFile(environment: Environment, name: string): string {
  const { root } = environment.project;
  const [local, plain] = variableFiles(environment.name);
  const isLocal = findVariable(root, environment.name, name)?.file === local;
  const file = (isLocal ? [local] : [plain, local]).find((candidate) => !isTracked(join(root, candidate)));
  if (file) return file;
  throw new PosternError("configuration", `${name} cannot be saved in ${local}, because git tracks that file.`, {
    hint: `Run \`git rm --cached ${local}\`, or set ${name} in the environment.`,
  });
}

/** Sets a variable in the environment's own file, and returns that file's name. All its other lines stay as they are. */
export function saveSecret(environment: Environment, name: string, value: string): string {
  const file = secretFile(environment, name);
  try {
    writeVariable(join(environment.project.root, file), name, value);
  } catch (cause) {
    throw new PosternError("configuration", `${name} cannot be saved in ${file}: ${describeError(cause)}`, {
      hint: `Mend that, or set ${name} in the environment.`,
      cause,
    });
  }
  return file;
}

function writeVariable(path: string, name: string, value: string): void {
  ignoreInGit(path);
  const real = existsSync(path) ? realpathSync(path) : path;
  // Latin-1 maps every byte to itself, whatever the file's real encoding.
  const text = withVariable(binaryString(withoutUtf16(readBytes(real) ?? utf8(""))), name, binaryString(utf8(value)));
  // Renamed into place, so that a full disk cannot cost the secrets that are already there.
  const draft = `${real}.${randomHex(4)}`;
  writeFileSync(draft, text, { encoding: "latin1", mode: 0o600, flag: "wx" });
  renameSync(draft, real);
}

function withVariable(text: string, name: string, value: string): string {
  const quoted = /^[\w,+/=.:-]+$/.test(value) ? value : value.includes("'") ? `"${value}"` : `'${value}'`;
  const assignment = new RegExp(`^((?:\xef\xbb\xbf)?[ \\t]*(?:export[ \\t]+)?${name})[ \\t]*(?:=|: ).*$`, "gm");
  if (assignment.test(text)) return text.replace(assignment, (_, start) => `${start}=${quoted}`);
  const lineEnd = text.includes("\r\n") ? "\r\n" : "\n";
  return `${text}${/[^\n]$/.test(text) ? lineEnd : ""}${name}=${quoted}${lineEnd}`;
}
