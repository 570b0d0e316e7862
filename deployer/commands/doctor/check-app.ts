import { INGRESS_SECRET } from "../../../core/config/bindings.js";
import { isSigned } from "../../../core/config/credentials.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { appsOf } from "../../../core/config/targets.js";
import { shownUrl } from "../../../core/lib/http.js";
import { listSecrets } from "../../../core/lib/secrets.js";
import { commandFor } from "../../account/deployment.js";
import { type DeployedWorker, secretInUse } from "../../account/worker/deployed-worker.js";
import { probe } from "../../account/worker/probe.js";
import { chooseIngressSecret, ingressSecrets } from "../../account/worker/secrets.js";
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
  for (const app of appsOf(config)) {
    const url = shownUrl(app.url);
    const { variable, binding } = app.secret;
    const secrets = listSecrets(environment.variable(variable));
    const secret = secretInUse(worker, secrets, binding);
    if (app.url === NO_TUNNEL) {
      yield warn("No tunnel is open, so senders are told to retry.", `Run ${commandFor(environment, "dev --tunnel")}.`);
    } else if (!isSigned(app)) {
      // Any other app would take a probe for broken mail.
      yield warn(`${url} was not probed: the ${app.format} format has no probe.`, "Send it a real message to be sure.");
    } else if (!secret) {
      // Whether the app accepts any other secret says nothing about mail.
      const problem = secrets.length > 0 ? "is not what the Worker signs with" : "is not set";
      yield fail(`${url} was not probed: ${variable} ${problem}.`, `Set the deployed one in .env.${environment.name}.`);
    } else {
      const { secret: answer, isGuess: _, mailbox: __, ...finding } = await probe(environment, app, secret);
      const message = `${url} ${finding.message}`;
      yield app.service && answer === "unchecked"
        ? warn(message, "The Worker uses the service binding, so this may not matter.")
        : { ...finding, message };
    }
  }
}
