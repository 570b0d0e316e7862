import { PosternError } from "../../core/lib/errors.js";
import type { Cloudflare } from "../cloudflare/api.js";
import { configFlag, type Environment } from "../project/project.js";
import { connect } from "./connect.js";
import { Survey } from "./routing/survey.js";

const LONGEST_NAME = 63;

/** One environment's place in a Cloudflare account. */
export interface Deployment {
  environment: Environment;
  cloudflare: Cloudflare;
  /** It remembers each answer, and each failure. */
  survey: Survey;
  /** Also the name of its bucket. */
  workerName: string;
  /** `<project>/<environment>`: the mark by which we know our Worker. */
  owner: string;
}

export async function openDeployment(environment: Environment): Promise<Deployment> {
  const workerName = `postern-${environment.project.name}-${environment.name}`;
  if (workerName.length > LONGEST_NAME) {
    throw new PosternError("configuration", `The Worker's name, ${workerName}, is over ${LONGEST_NAME} characters.`, {
      hint: 'Set a shorter name = "…" at the top of postern.toml.',
    });
  }
  const owner = `${environment.project.name}/${environment.name}`;
  const cloudflare = await connect(environment);
  return { environment, cloudflare, survey: new Survey(cloudflare), workerName, owner };
}

/** For a later step, which must ask Cloudflare again. */
export const afresh = (deployment: Deployment): Deployment => ({
  ...deployment,
  survey: new Survey(deployment.cloudflare),
});

/** A command for the user to run next, on the same environment. */
export const commandFor = ({ name, project }: Environment, command: string): string =>
  `\`postern ${command} --env ${name}${configFlag(project)}\``;

export const howToRoute = (environment: Environment): string =>
  `List an address in addresses under [env.${environment.name}], and run ${commandFor(environment, "deploy")}.`;
