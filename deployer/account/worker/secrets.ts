// Which secrets the Worker gets.
import { ADMIN_TOKEN, INGRESS_SECRET, PULL_TOKEN } from "../../../core/config/bindings.js";
import { credentialProblems, isSigned, secretNames, tokenProblems } from "../../../core/config/credentials.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { type App, appsOf, pullAppsOf, type Secret } from "../../../core/config/targets.js";
import { KiB, utf8 } from "../../../core/lib/bytes.js";
import { PosternError } from "../../../core/lib/errors.js";
import { isSafeForToken } from "../../../core/lib/http.js";
import { listSecrets } from "../../../core/lib/secrets.js";
import { progress } from "../../lib/terminal.js";
import { refusal } from "../../plan/plan.js";
import type { Environment } from "../../project/project.js";
import { findVariable } from "../../project/variables.js";
import { commandFor } from "../deployment.js";
import { type DeployedWorker, secretInUse } from "./deployed-worker.js";

const LONGEST_VALUE = 5 * KiB;

/** Newest first. There are two during a rotation. */
export const ingressSecrets = (environment: Environment): string[] => listSecrets(environment.variable(INGRESS_SECRET));

/** The one secret to sign with: the one that our Worker already has, if there is such a Worker. */
export function chooseIngressSecret(environment: Environment, ours: DeployedWorker | undefined): string {
  const secrets = ingressSecrets(environment);
  const secret = secretInUse(ours, secrets);
  if (secret) return secret;
  const where = `in .env.${environment.name} or in the environment`;
  const rotate = `To change the secret, run ${commandFor(environment, "secret rotate")}.`;
  if (secrets.length > 0) {
    throw refusal(
      `${INGRESS_SECRET} is not the secret that the Worker has. If the app does not know it, all mail would fail.`,
      `Set the deployed secret ${where}. ${rotate}`,
    );
  }
  throw new PosternError("configuration", `${INGRESS_SECRET} is not set for ${environment.name}.`, {
    hint: `Set it ${where}; .env counts for development only. ${ours ? rotate : "`postern init` generates one."}`,
  });
}

/** The secret with which the Worker signs for an app, if it is among those set here. */
export const signingSecret = (environment: Environment, { secret }: App, worker?: DeployedWorker): string | undefined =>
  secretInUse(worker, listSecrets(environment.variable(secret.variable)), secret.binding);

/** The value of each variable that the configuration names. The pull token is only checked, since it can be made. */
export function namedSecrets(environment: Environment, config: EnvironmentConfig): Record<string, string> {
  const apps = appsOf(config);
  const values = new Map<string, string>();
  for (const name of secretNames(config)
    .filter((each) => each !== PULL_TOKEN)
    .sort()) {
    const { value = "", file, isCut } = findVariable(environment.project.root, environment.name, name) ?? {};
    if (isCut) progress(`Warning: ${name} in ${file} ends at its "#". If that is part of it, put the value in quotes.`);
    // An inbox may know several secrets, newest first, but the Worker signs with one.
    const signs = apps.some((app) => isSigned(app) && app.secret.variable === name);
    values.set(name, signs ? (listSecrets(value)[0] ?? "") : value);
  }
  const missing = [...values.keys()].filter((name) => !values.get(name));
  if (missing.length > 0) {
    const hint = `Set each in .env.${environment.name} or in the environment.`;
    throw new PosternError(
      "configuration",
      `The configuration names secrets that are not set: ${missing.join(", ")}.`,
      { hint },
    );
  }
  const [long] = [...values].find(([, value]) => utf8(value).length > LONGEST_VALUE) ?? [];
  if (long) throw refusal(`${long} is over Cloudflare's 5 KB for a secret.`, "Use a shorter one.");
  const alertUrl = values.get(config.alert_url_env ?? "");
  if (alertUrl && !isSafeForToken(alertUrl)) {
    throw refusal(`${config.alert_url_env} must hold an https URL, with no password.`, "Copy the address again.");
  }
  const read = ({ variable }: Secret): string => values.get(variable) ?? "";
  const ingress = ingressSecrets(environment);
  const others = [...ingress, ...listSecrets(environment.variable(ADMIN_TOKEN))];
  const [problem] = [
    ...apps.flatMap((app) => [...credentialProblems(app, read, ingress)]),
    ...pullAppsOf(config).flatMap(({ secret: { variable } }) => [
      ...tokenProblems(variable, environment.variable(variable), others),
    ]),
  ];
  if (problem) throw refusal(problem.message, problem.hint);
  return Object.fromEntries(values);
}
