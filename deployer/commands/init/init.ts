import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { INGRESS_SECRET, REPLY_SECRET } from "../../../core/config/bindings.js";
import { isLoopback } from "../../../core/lib/http.js";
import { UsageError } from "../../lib/failure.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { readConfigFile } from "../../project/config-file.js";
import { defaultName } from "../../project/manifest.js";
import { CONFIG_FILE, type Environment, loadProject, type Project, selectEnvironment } from "../../project/project.js";
import { newSecret, saveSecret, secretFile } from "../../project/secrets.js";
import { findVariable } from "../../project/variables.js";
import { type SharedOptions, urlFlag } from "../options.js";
import { recipeFor } from "./frameworks.js";
import { nextSteps, PERMISSIONS } from "./next-steps.js";
import { template } from "./template.js";

/** Something that a project needs. It has `write` if it is not there yet. */
interface Piece {
  what: string;
  write?: () => unknown;
}

/** Adds what a project lacks, and overwrites nothing. */
export function init(options: SharedOptions & { url?: string }): void {
  const [project, file] = configFile(resolve(options.config ?? CONFIG_FILE), urlFlag(options).url);
  const environments = Object.keys(project.environments).map((env) => selectEnvironment(project, { env }));
  const pieces = [
    file,
    ...environments.flatMap((environment) => [INGRESS_SECRET, REPLY_SECRET].map((name) => secretOf(environment, name))),
  ];
  if (!options.dryRun) for (const { write } of pieces) write?.();

  const { production, development } = Object.fromEntries(environments.map(({ name, config }) => [name, config]));
  const recipe = recipeFor(project.root, production?.url ?? development?.url);
  const created = pieces.filter(({ write }) => write).map(({ what }) => what);
  const kept = pieces.filter(({ write }) => !write).map(({ what }) => what);
  if (options.json) {
    const { name, snippet } = recipe;
    printJson({ applied: !options.dryRun, created, kept, framework: name, snippet, permissions: PERMISSIONS });
    return;
  }
  for (const what of created) print(`${options.dryRun ? "Would create" : "Created"} ${what}.`);
  for (const what of kept) print(`Kept ${what}.`);
  print(nextSteps(recipe, { ...project, chosen: options.config }, production));
}

function configFile(path: string, url: string | undefined): [Project, Piece] {
  const file = relative(process.cwd(), path);
  if (existsSync(path)) {
    return [loadProject({ config: path }), { what: url ? `${file} as it is, so --url was not used` : file }];
  }
  const root = dirname(path);
  const name = defaultName(root);
  const text = template(name, ...urlsFor(root, url));
  const write = (): void => {
    mkdirSync(root, { recursive: true });
    writeFileSync(path, text, { flag: "wx" });
  };
  return [
    { root, name, file, environments: readConfigFile(text, file).env },
    { what: file, write },
  ];
}

/** Production gets only a URL that Cloudflare could deliver to. */
function urlsFor(root: string, url: string | undefined): [development: string, production: string | undefined] {
  if (url && isLoopback(new URL(url))) {
    progress("Cloudflare cannot reach this machine, so --url is used for development, and not for production.");
    return [url, undefined];
  }
  if (url && new URL(url).protocol !== "https:") {
    throw new UsageError("--url must be https.", "Mail must not cross the internet unencrypted.");
  }
  return [recipeFor(root, url).localUrl, url];
}

function secretOf(environment: Environment, name: string): Piece {
  const found = findVariable(environment.project.root, environment.name, name);
  if (found) return { what: `${name} for ${environment.name}, from ${found.file ?? "this shell's environment"}` };
  return {
    what: `${name} in ${secretFile(environment, name)}, which git ignores`,
    write: () => saveSecret(environment, name, newSecret()),
  };
}
