// An app that does not know the secret fails all its mail, so it is asked before the Worker signs with another.
import { isSigned } from "../../../core/config/credentials.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { type App, appsOf } from "../../../core/config/targets.js";
import { shownUrl } from "../../../core/lib/http.js";
import { refusal } from "../../plan/plan.js";
import type { Environment } from "../../project/project.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { probe } from "./probe.js";
import type { Upload } from "./upload.js";

/**
 * Probes each app whose deliveries an upload would sign with another secret, and refuses if one turns that down.
 * Gives the risk to agree to when an app could not say.
 */
export async function askApps(
  environment: Environment,
  worker: DeployedWorker,
  config: EnvironmentConfig,
  { bindings, fingerprints }: Upload,
): Promise<string | undefined> {
  const unchecked: string[] = [];
  for (const app of appsOf(config).filter(isSigned)) {
    const binding = bindings.find(({ name }) => name === app.secret.binding);
    if (binding?.type !== "secret_text" || !isResigned(worker, app, fingerprints[binding.name])) continue;
    const { secret, message } = await probe(environment, app, binding.text);
    const answer = `${shownUrl(app.url)} ${message}`;
    if (secret === "unchecked") unchecked.push(answer);
    if (secret !== "refused") continue;
    throw refusal(
      `The app does not know the new ${app.secret.variable}, so the Worker keeps the old one. ${answer}`,
      "Give the app both secrets, as NEW,OLD. Restart it, and run this again.",
    );
  }
  return unchecked.length > 0 ? `The app did not confirm the new secret. ${unchecked.join(" ")}` : undefined;
}

/** Whether the Worker already posts to this URL, signing with some other secret. */
function isResigned({ config, fingerprints }: DeployedWorker, { url }: App, next: string | undefined): boolean {
  const deployed = appsOf(config).filter((app) => isSigned(app) && app.url === url);
  const known = deployed.flatMap(({ secret }) => fingerprints[secret.binding] ?? []);
  return known.length > 0 && known.every((each) => each !== next);
}
