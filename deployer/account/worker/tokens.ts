// The tokens that open the Worker, which Postern makes when it first needs them.
import { SEND_TOKEN_PREFIX } from "../../../core/admin/sent.js";
import {
  ADMIN_TOKEN,
  BINDING,
  OWN_SECRETS,
  PULL_TOKEN,
  SEND_TOKEN,
  secretBinding,
} from "../../../core/config/bindings.js";
import { secretNames, tokenProblems } from "../../../core/config/credentials.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { listSecrets } from "../../../core/lib/secrets.js";
import type { Binding } from "../../cloudflare/types.js";
import { isCi } from "../../lib/terminal.js";
import { type Plan, refusal } from "../../plan/plan.js";
import type { Environment } from "../../project/project.js";
import { newSecret, saveSecret, secretFile } from "../../project/secrets.js";
import { MANAGEMENT_TOKENS } from "../connect.js";
import { commandFor } from "../deployment.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { fingerprint } from "./fingerprints.js";
import { secretText } from "./upload.js";

export interface Token {
  variable: string;
  binding: string;
  prefix?: string;
  /** What it means to lose it, and what to do then. */
  ifLost(environment: Environment): string;
}

export const ADMIN: Token = {
  variable: ADMIN_TOKEN,
  binding: BINDING.adminToken,
  ifLost: (environment) =>
    `Mail is not affected, but nobody can read the store until you run ${commandFor(environment, "secret rotate --admin-token")} on your own machine.`,
};

const PULL: Token = {
  variable: PULL_TOKEN,
  binding: secretBinding(PULL_TOKEN),
  ifLost: () => "No listener can take mail until you set one of your own, and deploy again.",
};

export const SEND: Token = {
  variable: SEND_TOKEN,
  binding: BINDING.sendToken,
  prefix: SEND_TOKEN_PREFIX,
  ifLost: (environment) =>
    `The app cannot send until you run ${commandFor(environment, "secret rotate --send-token")} on your own machine.`,
};

export const newToken = ({ prefix = "" }: Token): string => prefix + newSecret();

/** Plans to save whichever tokens a Worker with the store needs and nobody has yet, and gives the bindings of all. */
export function planTokens(
  plan: Plan,
  environment: Environment,
  config: EnvironmentConfig,
  ours: DeployedWorker | undefined,
): Binding[] {
  if (config.sending) checkSendToken(environment, config);
  const tokens = [
    ADMIN,
    ...(secretNames(config).includes(PULL_TOKEN) ? [PULL] : []),
    ...(config.sending ? [SEND] : []),
  ];
  return tokens.map((token) => planToken(plan, environment, ours, token));
}

function planToken(plan: Plan, environment: Environment, ours: DeployedWorker | undefined, token: Token): Binding {
  const { variable, binding } = token;
  const known = environment.variable(variable);
  const isDeployed = ours?.bindings.some(({ name }) => name === binding);
  // A deploy from CI or from a colleague's machine must not lock out those who have the token.
  if (!known && isDeployed) return { type: "inherit", name: binding };
  if (known && isDeployed && ours?.fingerprints[binding] !== fingerprint(known)) {
    plan.note(`${variable} here is not the Worker's, and replaces it. Whoever has the other is locked out.`);
  }
  return secretText(binding, known ?? planNewToken(plan, environment, token));
}

/** Plans to save a new token, and gives it. */
export function planNewToken(plan: Plan, environment: Environment, token: Token, value = newToken(token)): string {
  const { variable, ifLost } = token;
  const subject = `${variable} in ${secretFile(environment, variable)}`;
  plan.add({ action: "create", subject, apply: async () => saveSecret(environment, variable, value) });
  if (isCi()) {
    plan.warn(`This looks like CI, so the new ${variable} is LOST with this machine's disk. ${ifLost(environment)}`);
  }
  return value;
}

/** Refuses a send token of the user's own that would let the app do more than send, or that a sender would not know. */
export function checkSendToken(environment: Environment, config: EnvironmentConfig): void {
  const token = environment.variable(SEND_TOKEN);
  if (!token) return;
  const others = [...OWN_SECRETS, ...MANAGEMENT_TOKENS, ...secretNames(config)]
    .map((name) => environment.variable(name) ?? "")
    .flatMap((value) => [value, ...listSecrets(value)]);
  const [problem] = tokenProblems(SEND_TOKEN, token, others);
  const hint = `Unset it to have Postern make one, or make one with \`echo "${SEND_TOKEN_PREFIX}$(openssl rand -hex 32)"\`.`;
  if (problem) throw refusal(problem.message, hint);
  if (token.startsWith(SEND_TOKEN_PREFIX)) return;
  throw refusal(
    `${SEND_TOKEN} must start with ${SEND_TOKEN_PREFIX}, by which a sender knows that it is safe to retry.`,
    hint,
  );
}
