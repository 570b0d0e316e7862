// The tokens, and getting the answers to sent mail back.
import { toAddress } from "../../../core/mail/address.js";
import { commandFor, type Deployment } from "../../account/deployment.js";
import { catchAllOf } from "../../account/routing/routes.js";
import { findRule, pointsAt } from "../../account/routing/rules.js";
import type { Cloudflare } from "../../cloudflare/api.js";
import { TOKENS_PAGE } from "../../cloudflare/permissions.js";
import { type Finding, fail, ok } from "./report.js";

export async function checkToken(cloudflare: Cloudflare, label: string): Promise<Finding> {
  const { kind, status } = await cloudflare.verifyToken();
  if (status === "active") return ok(`${label} is an active ${kind} token, used for account ${cloudflare.accountId}.`);
  return fail(`${label} is ${status}.`, `Create another at ${TOKENS_PAGE}.`);
}

export async function* checkReplies(
  { environment, workerName, survey }: Deployment,
  address: string,
): AsyncGenerator<Finding> {
  const { local, domain } = toAddress(address);
  const { zone, settings, isRouted } = await survey.domain(domain);
  const rules = await survey.rulesOf(zone);
  const base = `${local}@${domain}`;
  const own = findRule(rules, base)?.rule;
  // An address with a +tag falls to its base's rule only when plus-addressing is on.
  const taker = own?.enabled && settings.support_subaddress ? own : findRule(rules, catchAllOf(domain))?.rule;
  if (isRouted && taker?.enabled && pointsAt(taker, workerName)) {
    yield ok(`Replies to ${local}+TOKEN@${domain} reach the Worker.`);
    return;
  }
  let cause = `plus-addressing is off for ${zone.name}`;
  if (!isRouted) cause = `${domain} is not routed`;
  if (!own?.enabled || !pointsAt(own, workerName)) cause = `${base} has no rule of ours`;
  yield fail(`Replies would not reach the Worker: ${cause}.`, `Run ${commandFor(environment, `route add ${base}`)}.`);
}
