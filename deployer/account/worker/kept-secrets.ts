// Cloudflare never gives a secret back. An upload can inherit one, but only from the newest upload, and after a
// rollback that is not the live version: it may hold the very secret that was rolled back.
import { ADMIN_TOKEN, BINDING, INGRESS_SECRET, SEND_TOKEN } from "../../../core/config/bindings.js";
import type { PosternError } from "../../../core/lib/errors.js";
import { listSecrets } from "../../../core/lib/secrets.js";
import type { Binding } from "../../cloudflare/types.js";
import { refusal } from "../../plan/plan.js";
import type { Environment } from "../../project/project.js";
import { commandFor, type Deployment } from "../deployment.js";
import { type DeployedWorker, readVersion, secretInUse } from "./deployed-worker.js";

const OWN_VARIABLES: Record<string, string> = {
  [BINDING.secret]: INGRESS_SECRET,
  [BINDING.adminToken]: ADMIN_TOKEN,
  [BINDING.sendToken]: SEND_TOKEN,
};

/** The name that the project has for the secret in a binding. */
export const variableOf = (binding: string): string => OWN_VARIABLES[binding] ?? binding.replace(/^SECRET_/, "");

/** Gives bindings with which each one that is to be inherited keeps its live value, or refuses if that cannot be done. */
export async function keepLiveSecrets(
  deployment: Deployment,
  live: DeployedWorker,
  wanted: Binding[],
): Promise<Binding[]> {
  const { environment, cloudflare, workerName } = deployment;
  const bindings = wanted.map(
    (binding) => (binding.type === "inherit" && atHand(environment, live, binding)) || binding,
  );
  const inherited = bindings.filter(({ type }) => type === "inherit").map(({ name }) => name);
  if (inherited.length === 0) return bindings;

  const [newest] = await cloudflare.versions(workerName);
  if (!newest || newest.id === live.versionId) return bindings;
  const { fingerprints } = await readVersion(deployment, newest.id);
  const differing = inherited.find(
    (name) => !live.fingerprints[name] || fingerprints[name] !== live.fingerprints[name],
  );
  if (differing) throw cannotKeep(environment, live, differing, newest.number);
  return bindings;
}

/** The live secret in full, if the project has it, alone or in a list. */
function atHand(environment: Environment, live: DeployedWorker, { name }: Binding): Binding | undefined {
  const value = environment.variable(variableOf(name));
  const text = value && live.fingerprints[name] && secretInUse(live, [value, ...listSecrets(value)], name);
  return text ? { type: "secret_text", name, text } : undefined;
}

function cannotKeep(environment: Environment, live: DeployedWorker, binding: string, newest: number): PosternError {
  const run = (command: string): string => `run ${commandFor(environment, command)}`;
  const variable = variableOf(binding);
  const found = `The Worker's ${variable} cannot be kept: Cloudflare would copy it from version ${newest}, which was rolled back.`;
  if (!live.fingerprints[binding]) {
    return refusal(found, `Postern did not add it. To remove it, ${run("deploy")} first.`);
  }
  const rotations: Record<string, string> = {
    [BINDING.secret]: run("secret rotate"),
    [BINDING.adminToken]: run("secret rotate --admin-token"),
    [BINDING.sendToken]: run("secret rotate --send-token"),
  };
  const replace = rotations[binding] ?? "set a new one and deploy";
  return refusal(
    found,
    `Set ${variable} to the value that the live version has, in .env.${environment.name} or in the environment. If that is lost, ${replace}. If several are lost, first ${run(`rollback ${newest}`)}.`,
  );
}
