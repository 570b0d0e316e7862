// Tells the app where local mode is. The names are Postern's own, since the deployer reads the CLOUDFLARE_* ones too.
import { describeError } from "../../../core/lib/errors.js";
import { isLoopback } from "../../../core/lib/http.js";
import { progress } from "../../lib/terminal.js";
import type { Environment } from "../../project/project.js";
import { saveSecret } from "../../project/secrets.js";
import { findVariable } from "../../project/variables.js";
import { isLocalOnly } from "./environment.js";

/** How a warning starts to say what each variable is for. */
const PURPOSE = {
  POSTERN_SEND_URL: "To catch what the app sends",
  POSTERN_URL: "For a program to reach local mode",
};

/** Saves a URL beside the secret where that is safe, and gives the words for where it is. */
export function saveUrl(environment: Environment, name: keyof typeof PURPOSE, url: string): string {
  const found = findVariable(environment.project.root, environment.name, name);
  if (found?.value === url) return `${name} in ${found.file ?? "the environment"}`;
  const notSaved = (why: string): string => {
    progress(`Warning: ${why} ${PURPOSE[name]}, give it ${name}=${url}`);
    return "not saved";
  };
  // A deployed app that read this file would call loopback.
  if (!isLocalOnly(environment)) {
    return notSaved(`${name} is saved only for development, not for ${environment.name}.`);
  }
  if (found && !(found.file && URL.canParse(found.value) && isLoopback(new URL(found.value)))) {
    return notSaved(`${name} has another value in ${found.file ?? "the environment"}.`);
  }
  try {
    const file = saveSecret(environment, name, url);
    progress(`Saved ${name} in ${file}. If your app is running, restart it.`);
    return `${name} in ${file}`;
  } catch (error) {
    return notSaved(describeError(error));
  }
}
