import { INGRESS_SECRET } from "../../../core/config/bindings.js";
import { isSigned } from "../../../core/config/credentials.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { type App, appsOf } from "../../../core/config/targets.js";
import { shownUrl } from "../../../core/lib/http.js";
import { commandFor } from "../../account/deployment.js";
import type { DeployedWorker } from "../../account/worker/deployed-worker.js";
import { probe } from "../../account/worker/probe.js";
import { chooseIngressSecret, ingressSecrets, signingSecret } from "../../account/worker/secrets.js";
import { NO_TUNNEL } from "../../account/worker/urls.js";
import type { Environment } from "../../project/project.js";
import { type Finding, fail, ok, warn } from "./report.js";

const SHORTEST_SECRET = 16;

export function* checkSecret(environment: Environment, worker: DeployedWorker | undefined): Generator<Finding> {
  const secret = chooseIngressSecret(environment, worker);
  const rotate = `Run ${commandFor(environment, "secret rotate")}.`;
  if (secret.length < SHORTEST_SECRET) yield warn(`${INGRESS_SECRET} is short enough to guess.`, rotate);
  if (ingressSecrets(environment).length > 1) yield warn("A rotation is under way: there are several secrets.", rotate);
  else yield ok(`${INGRESS_SECRET} is ${worker ? "the secret that the Worker has" : "set"}.`);
}

export async function* checkApps(
  environment: Environment,
  config: EnvironmentConfig,
  worker: DeployedWorker | undefined,
): AsyncGenerator<Finding> {
  for (const app of appsOf(config)) yield await checkApp(environment, app, worker);
}

export async function checkApp(
  environment: Environment,
  app: App,
  worker: DeployedWorker | undefined,
): Promise<Finding> {
  const url = shownUrl(app.url);
  if (app.url === NO_TUNNEL) {
    return warn("No tunnel is open, so senders are told to retry.", `Run ${commandFor(environment, "dev --tunnel")}.`);
  }
  // Any other app would take a probe for broken mail.
  if (!isSigned(app)) {
    return warn(`${url} was not probed: the ${app.format} format has no probe.`, "Send it a real message to be sure.");
  }
  const secret = signingSecret(environment, app, worker);
  // Whether the app accepts any other secret says nothing about mail.
  if (!secret) {
    const { variable } = app.secret;
    const problem = environment.variable(variable) ? "is not what the Worker signs with" : "is not set";
    return fail(`${url} was not probed: ${variable} ${problem}.`, `Set the deployed one in .env.${environment.name}.`);
  }
  const diagnosis = await probe(environment, app, secret);
  const message = `${url} ${diagnosis.message}`;
  if (diagnosis.status === "ok") return ok(message);
  return app.service && diagnosis.secret === "unchecked"
    ? warn(message, "The Worker uses the service binding, so this may not matter.")
    : { status: diagnosis.status, message, fix: diagnosis.fix };
}
