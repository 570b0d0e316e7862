// How `postern dev` opens a project, with or without a tunnel.
import { INGRESS_SECRET } from "../../../core/config/bindings.js";
import { UsageError } from "../../lib/failure.js";
import { progress } from "../../lib/terminal.js";
import { CONFIG_FILE, type Environment, isDevelopment, loadEnvironment } from "../../project/project.js";
import { ensureSecret } from "../../project/secrets.js";
import { likelyWord } from "../../project/suggest.js";
import type { SharedOptions } from "../options.js";

/** It needs no table in the file, but a table under another name must not be passed over in silence. */
export function developmentEnvironment(options: SharedOptions): Environment {
  const environment = loadEnvironment({ ...options, fallback: "development" });
  const { project, name } = environment;
  const known = Object.keys(project.environments);
  if (known.length > 0 && !known.includes(name)) {
    const meant = likelyWord(name, known) ?? known.find((other) => isDevelopment({ name: other }) || other === "local");
    const fix = meant ? ` To use [env.${meant}], add --env ${meant}, or rename it.` : "";
    progress(`Warning: ${project.file} has no [env.${name}], so none of its settings apply.${fix}`);
  }
  return environment;
}

/** Whether no deployed app or Worker is likely to be given what is saved in this environment's file. */
export const isLocalOnly = (environment: Environment): boolean =>
  isDevelopment(environment) || environment.name === "local";

export const noApp = ({ project, name }: Environment): UsageError =>
  new UsageError(
    "Where is the app?",
    `Add --url http://localhost:3000/inbound, or set url under [env.${name}] in ${project.file ?? CONFIG_FILE}.`,
  );

/** The ingress secret, or another of Postern's own. It is made if there is none, so that `dev` needs no `init`. */
export function developmentSecret(environment: Environment, name = INGRESS_SECRET, prefix = ""): string {
  const { value, file, created } = ensureSecret(environment, name, prefix);
  if (created) progress(`Saved a new ${name} in ${file}. Your app needs the same value.`);
  return value;
}
