import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { OWN_SECRETS, SEND_TOKEN } from "../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { PosternError } from "../../core/lib/errors.js";
import { UsageError } from "../lib/failure.js";
import { progress, shellWord } from "../lib/terminal.js";
import { type ConfigFile, NAME, NAME_RULE, readConfigFile } from "./config-file.js";
import { defaultName } from "./manifest.js";
import { suggestion } from "./suggest.js";
import { readText } from "./text-file.js";
import { findVariable } from "./variables.js";

export const CONFIG_FILE = "postern.toml";

export interface Project {
  /** The folder that holds the configuration and the .env files. */
  root: string;
  name: string;
  /** The configuration file as messages name it. Undefined when there is none. */
  file: string | undefined;
  environments: ConfigFile["env"];
  /** `--config`, if that is how the file was found. */
  chosen?: string | undefined;
}

export interface Environment {
  project: Project;
  name: string;
  config: EnvironmentConfig;
  /** From the process's environment, then .env.<name>, then .env. */
  variable(name: string): string | undefined;
}

/** The project around the working directory. It needs no file, unless `config` names one. */
export function loadProject({ config }: { config?: string } = {}): Project {
  const path = config === undefined ? nearestConfig(process.cwd()) : resolve(config);
  if (!path) return { root: process.cwd(), name: defaultName(process.cwd()), file: undefined, environments: {} };
  const file = relative(process.cwd(), path) || path;
  const text = readText(path);
  if (text === undefined) throw new UsageError(`There is no file ${file}.`, "`postern init` writes one.");
  const root = dirname(path);
  const { name = defaultName(root), env } = readConfigFile(text, file);
  return { root, name, file, environments: env, chosen: config };
}

interface Choice {
  env?: string | undefined;
  /** Used whenever `env` is not given. It need not be in the file. */
  fallback?: string;
  /** For a command that only reads: used, if the file has it, when nothing else decides. */
  prefer?: string;
}

/** The environment named by `env`, else by POSTERN_ENV, else the file's only one. */
export function selectEnvironment(project: Project, choice: Choice = {}): Environment {
  const known = Object.keys(project.environments);
  const obvious = known.length === 1 ? known[0] : known.find((name) => name === choice.prefer);
  const typed = choice.env ?? choice.fallback ?? findVariable(project.root, undefined, "POSTERN_ENV")?.value ?? obvious;
  if (typed === undefined) {
    const example = known.length > 0 ? known.join(" or --env ") : "production";
    throw new UsageError("Which environment?", `Add --env ${example}, or set POSTERN_ENV.`);
  }
  const name = typed.trim().toLowerCase();
  if (!NAME.test(name)) throw new UsageError(`An environment's name ${NAME_RULE}, unlike "${typed}".`);
  if (known.length > 0 && !known.includes(name) && name !== choice.fallback) {
    throw new UsageError(`${project.file} has no [env.${name}].`, suggestion(name, known));
  }
  const config = (known.includes(name) && project.environments[name]) || {};
  if (config instanceof PosternError) throw config;
  // A key that was meant for this environment may have been typed under another.
  for (const other of Object.values(project.environments)) {
    if (other instanceof PosternError) progress(other.message.replace(/^/gm, "Warning: "));
  }
  const own = config.sending ? [...OWN_SECRETS, SEND_TOKEN] : OWN_SECRETS;
  return { project, name, config, variable: (key) => findVariable(project.root, name, key, own.includes(key))?.value };
}

/** The same, in the project that a command's flags name. */
export const loadEnvironment = (flags: { config?: string } & Choice): Environment =>
  selectEnvironment(loadProject(flags), flags);

/** For a command that the user is told to run next. Without it, that command would find another project. */
export const configFlag = ({ chosen }: Project): string =>
  chosen === undefined ? "" : ` --config ${shellWord(chosen)}`;

/** Whether an environment's mail may be sent to a laptop. */
export const isDevelopment = ({ name }: { name: string }): boolean => /^dev(?:elopment)?(?![a-z])/.test(name);

/** Looks upwards, but not out of the package or repository. */
function nearestConfig(folder: string): string | undefined {
  if (existsSync(join(folder, CONFIG_FILE))) return join(folder, CONFIG_FILE);
  const isTop = dirname(folder) === folder || ["package.json", ".git"].some((name) => existsSync(join(folder, name)));
  return isTop ? undefined : nearestConfig(dirname(folder));
}
