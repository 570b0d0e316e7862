// Tells the app where the outbox is. The name is Postern's own, since the deployer reads the CLOUDFLARE_* ones too.
import { describeError } from "../../../core/lib/errors.js";
import { isLoopback } from "../../../core/lib/http.js";
import { progress } from "../../lib/terminal.js";
import { type Environment, isDevelopment } from "../../project/project.js";
import { saveSecret } from "../../project/secrets.js";
import { findVariable } from "../../project/variables.js";

const SEND_URL = "POSTERN_SEND_URL";

/** Saves the URL beside the secret where that is safe, and gives the words for where it is. */
export function saveSendUrl(environment: Environment, url: string): string {
  const found = findVariable(environment.project.root, environment.name, SEND_URL);
  if (found?.value === url) return `${SEND_URL} in ${found.file ?? "the environment"}`;
  const notSaved = (why: string): string => {
    progress(`Warning: ${why} To catch what the app sends, give it ${SEND_URL}=${url}`);
    return "not saved";
  };
  // A deployed app that read this file would send its mail to loopback.
  if (!isDevelopment(environment) && environment.name !== "local") {
    return notSaved(`${SEND_URL} is saved only for development, not for ${environment.name}.`);
  }
  if (found && !(found.file && URL.canParse(found.value) && isLoopback(new URL(found.value)))) {
    return notSaved(`${SEND_URL} has another value in ${found.file ?? "the environment"}.`);
  }
  try {
    const file = saveSecret(environment, SEND_URL, url);
    progress(`Saved ${SEND_URL} in ${file}. If your app is running, restart it.`);
    return `${SEND_URL} in ${file}`;
  } catch (error) {
    return notSaved(describeError(error));
  }
}
