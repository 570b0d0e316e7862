// Whether anything takes the mail of each routed address. An app with no mailbox for one bounces all of it.
import { isSigned } from "../../../core/config/credentials.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { type App, DEFAULT_TARGET, isManaged, resolveTargets, type Target } from "../../../core/config/targets.js";
import { compilePattern } from "../../../core/mail/pattern.js";
import type { Coverage } from "../../../core/protocol/probe.js";
import { isCatchAll, type Route } from "../../account/routing/routes.js";
import type { DeployedWorker } from "../../account/worker/deployed-worker.js";
import { probe } from "../../account/worker/probe.js";
import { signingSecret } from "../../account/worker/secrets.js";
import type { Environment } from "../../project/project.js";
import { type Finding, fail, ok, warn } from "./report.js";

export async function* checkMailboxes(
  environment: Environment,
  config: EnvironmentConfig,
  worker: DeployedWorker | undefined,
  routes: Iterable<Route>,
): AsyncGenerator<Finding> {
  const targets = resolveTargets(config);
  // One that is down would otherwise be waited for once for each address. `checkApps` has said why.
  const silent = new Set<App>();
  for (const route of routes) {
    const target = targets.find(({ name }) => name === DEFAULT_TARGET || compilePattern(name)(route)) as Target;
    if (target.kind === "reject" && target.name === DEFAULT_TARGET && !isCatchAll(route)) {
      yield warn(
        `No target takes ${route}, so the Worker refuses its mail.`,
        "Add a target that matches it, or set url.",
      );
    }
    if (isManaged(target)) yield ok(`Of the mail for ${route}, only that of managed addresses is taken.`);
    else if (target.kind === "keep") yield ok(`The store keeps the mail for ${route}.`);
    if (target.kind !== "app" || !isSigned(target) || silent.has(target)) continue;
    const secret = signingSecret(environment, target, worker);
    const mailbox = secret && (await probe(environment, target, secret, route)).mailbox;
    if (mailbox) yield mailboxFinding(route, mailbox);
    else silent.add(target);
  }
}

export function mailboxFinding(route: Route, coverage: Coverage): Finding {
  if (coverage === "yes") return ok(`A mailbox takes ${route}.`);
  if (coverage === "unknown") return ok(`The inbox cannot tell, without a message, whether a mailbox takes ${route}.`);
  if (coverage === "some") {
    return ok(`A mailbox takes ${isCatchAll(route) ? `some of ${route}` : `${route}, but only with a +tag`}.`);
  }
  // Other targets may take their share of a catch-all.
  return (isCatchAll(route) ? warn : fail)(
    `The app has no mailbox for ${route}, and bounces its mail as "Unknown address".`,
    `Add inbox.mailbox("${route}", …) or a fallback to the app, or stop routing the address.`,
  );
}
