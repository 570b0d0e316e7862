// The account and the zone as the run finds them, and the names of all that it makes there.
import { MINUTE, SECOND } from "../../core/lib/time.js";
import { describeRecord, foreignMx, listRecords } from "../../deployer/account/routing/mail-records.js";
import { describeRule, isVacant } from "../../deployer/account/routing/rules.js";
import { namesFrom, Survey } from "../../deployer/account/routing/survey.js";
import { canSend } from "../../deployer/account/sending/domains.js";
import { Cloudflare, listZones } from "../../deployer/cloudflare/api.js";
import { ApiError } from "../../deployer/cloudflare/api-error.js";
import { ApiClient } from "../../deployer/cloudflare/client.js";
import { PERMISSION } from "../../deployer/cloudflare/permissions.js";
import { refusal } from "../../deployer/plan/plan.js";
import { RUN_NAME } from "./options.js";

/** `settleMs` lets an upload reach all of Cloudflare's servers, and `knockMs` is the time between tries of a new rule. */
const PACE = {
  cloudflare: { pollMs: 4 * SECOND, settleMs: 10 * SECOND, knockMs: MINUTE, patienceMs: 3 * MINUTE },
  standIn: { pollMs: SECOND / 4, settleMs: 0, knockMs: 3 * SECOND, patienceMs: 15 * SECOND },
};

/** A bounce may put its address on the account's suppression list, so each try of the new rule has a +tag of its own. */
export const KNOCKS = Array.from({ length: 10 }, (_, index) => `knock${index + 1}`);

/** Each has a target of its own. */
export const TAGS = ["defer", "reject", "verify", "pull", "large"];

/** It only reads. */
export async function openAccount(access, name: string) {
  const { domain } = access;
  const client = new ApiClient(access);
  const cloudflare = new Cloudflare(client, await accountIdOf(client, domain));
  const survey = new Survey(cloudflare);
  const { zone, settings, isRouted } = await survey.domain(domain);
  const label = await cloudflare.workersDevLabel();
  if (!label) {
    throw refusal(
      "The account has no workers.dev subdomain, and the run does not claim one, since it would stay.",
      "Choose one at https://dash.cloudflare.com/?to=/:account/workers/subdomain, and give it a few minutes.",
    );
  }
  return {
    ...access,
    ...{ name, client, cloudflare, survey, zone },
    pace: access.isStandIn ? PACE.standIn : PACE.cloudflare,
    /** The bucket and the queue have the name of Postern's own Worker. */
    workers: { postern: `postern-${name}-production`, app: `postern-${name}-app`, probe: `postern-${name}-probe` },
    urlOf: (worker: string) => `https://${worker}.${label}.workers.dev`,
    addressOf: (tag?: string) => `${name}${tag ? `+${tag}` : ""}@${domain}`,
    from: `${name}-sender@${domain}`,
    before: { settings, isRouted, records: await recordsOf(client, zone) },
    /** The site adds those that the commands make. */
    secrets: new Set([access.token]),
    whyNoMail: await whyNoMail(cloudflare, survey, domain),
  };
}

/** All of the zone's DNS records, each as a line. */
export async function recordsOf(client: ApiClient, zone): Promise<string[]> {
  const call = { action: `read the DNS records of ${zone.name}`, permission: PERMISSION.dns };
  const records = await client.all({ ...call, path: `/zones/${zone.id}/dns_records` });
  return records.map((record) => `${record.name} ${describeRecord(record)}`);
}

async function accountIdOf(client: ApiClient, domain: string): Promise<string> {
  for (const name of namesFrom(domain)) {
    const zones = await listZones(client, { name });
    const zone = zones.find(({ status }) => status === "active") ?? zones[0];
    if (zone) return zone.account.id;
  }
  throw refusal(`The token sees no zone for ${domain}.`, "Check the spelling, and which zones the token covers.");
}

async function whyNoMail(cloudflare: Cloudflare, survey: Survey, domain: string): Promise<string | undefined> {
  try {
    return (await canSend(cloudflare, survey, domain)) ? undefined : `${domain} is not added under Email Sending.`;
  } catch (error) {
    if (error instanceof ApiError && error.isDenied) return "The token has no permission for Email Sending.";
    throw error;
  }
}

/** Routing and plus-addressing hold for a whole zone, so one that carries any mail is refused. */
export async function requireSpare({ survey, zone, domain }): Promise<void> {
  const spare = "Use a domain that carries no mail. Nothing was changed.";
  for (const name of new Set([zone.name, domain])) {
    const mx = foreignMx(await survey.records(zone, name));
    if (mx.length > 0) throw refusal(`Another provider handles mail for ${name}: ${listRecords(mx)}.`, spare);
  }
  const used = (await survey.rulesOf(zone)).rules.find(({ route, rule }) => !isVacant(route, rule));
  if (!used) return;
  const [local, host] = used.route.split("@");
  throw refusal(
    `The zone ${zone.name} is in use: the rule for ${used.route} ${describeRule(used.rule)}.`,
    RUN_NAME.test(local) ? `That is another run's. If it has ended, run ${cleanCommand(host, local)}` : spare,
  );
}

export const cleanCommand = (domain: string, name: string) => `npm run test:live -- --domain ${domain} --clean ${name}`;

export function announcement(account): string {
  const { name, domain, zone, workers, before, whyNoMail, isStandIn } = account;
  const where = isStandIn ? "the stand-in for Cloudflare" : `the Cloudflare account "${zone.account.name}"`;
  const lines = [
    `The run ${name} will make these in ${where}, and remove them at its end:`,
    `  the Worker ${workers.postern}, with a bucket and a queue of that name`,
    `  the Workers ${workers.app}, which plays the app, and ${workers.probe}`,
    `  a rule for ${account.addressOf()}`,
    !whyNoMail && `  a subscription to the delivery events of ${domain}`,
    !before.settings.enabled && `It turns Email Routing on for ${zone.name}, which adds DNS records, and off again.`,
    before.settings.enabled &&
      !before.isRouted &&
      `It adds ${domain} to Email Routing. That stays, with its DNS records: Cloudflare has no call that undoes it.`,
    !before.settings.support_subaddress && `It turns plus-addressing on for ${zone.name}, and off again.`,
    whyNoMail
      ? `It can send no mail, so most steps will not be tried. ${whyNoMail}`
      : "It sends up to 25 messages, all to its own address. A few of them bounce, on purpose or while the rule is new.",
    `Ctrl-C cleans up too. If the run is killed, use: ${cleanCommand(domain, name)}`,
  ];
  return `${lines.filter(Boolean).join("\n")}\n`;
}
