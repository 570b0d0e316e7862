// The tokens, sending mail, and getting the answers back.
import { canonicalDomain, toAddress } from "../../../core/mail/address.js";
import { connect, SENDING_TOKEN } from "../../account/connect.js";
import { commandFor, type Deployment } from "../../account/deployment.js";
import { catchAllOf } from "../../account/routing/routes.js";
import { findRule, pointsAt } from "../../account/routing/rules.js";
import type { Survey } from "../../account/routing/survey.js";
import type { Cloudflare } from "../../cloudflare/api.js";
import { TOKENS_PAGE } from "../../cloudflare/permissions.js";
import { type Finding, fail, ok } from "./report.js";

export async function checkToken(cloudflare: Cloudflare, label: string): Promise<Finding> {
  const { kind, status } = await cloudflare.verifyToken();
  if (status === "active") return ok(`${label} is an active ${kind} token, used for account ${cloudflare.accountId}.`);
  return fail(`${label} is ${status}.`, `Create another at ${TOKENS_PAGE}.`);
}

export async function* checkSending(
  { environment }: Deployment,
  survey: Survey,
  from: string,
): AsyncGenerator<Finding> {
  const { domain } = toAddress(from);
  const sender = await connect(environment, [SENDING_TOKEN]);
  yield await checkToken(sender, SENDING_TOKEN);
  // Read with the sending token, so that this also shows whether it has the permission.
  const domains = await sender.sendingDomains(await survey.zoneOf(domain));
  const covers = (name: string): boolean =>
    name.startsWith("*.") ? domain.endsWith(`.${canonicalDomain(name.slice(2))}`) : canonicalDomain(name) === domain;
  yield domains.some(({ name, enabled }) => enabled && covers(name))
    ? ok(`Mail can be sent from ${domain}.`)
    : fail(`${domain} is not set up for sending.`, "In the dashboard, add exactly that name under Email Sending.");
}

export async function* checkReplies(
  { environment, workerName }: Deployment,
  survey: Survey,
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
