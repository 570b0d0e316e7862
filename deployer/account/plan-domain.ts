// Enabling Email Routing is the one step that writes DNS, so it is where other people's mail could be hurt.

import { PosternError } from "../../core/lib/errors.js";
import type { Cloudflare } from "../cloudflare/api.js";
import type { DnsRecord } from "../cloudflare/types.js";
import { progress } from "../lib/terminal.js";
import { anyOf, type Plan, refusal } from "../plan/plan.js";
import type { Deployment } from "./deployment.js";
import { describeRecord, foreignMx, listRecords, MERGE_SPF, mxRecords, spfRecords } from "./routing/mail-records.js";
import { type Domain, namesFrom, type Survey } from "./routing/survey.js";

/** Why this name's mail is not ours to take, if it is not. No flag overrides these. */
export function obstacleOn({ name, zone, records }: Domain): PosternError | undefined {
  const elsewhere = `Receive on a subdomain instead, such as in.${name}. That leaves the mail of ${name} as it is.`;
  const mx = foreignMx(records);
  if (mx.length > 0) return refusal(`Another provider handles mail for ${name}: ${listRecords(mx)}.`, elsewhere);
  // At the apex, Cloudflare flattens a CNAME, so that MX records can stand beside it.
  const aliases = records.filter(({ type }) => name !== zone.name && (type === "CNAME" || type === "NS"));
  if (aliases.length === 0) return undefined;
  const unused = `Receive on a subdomain that is not in use, such as inbound.${zone.name}.`;
  return refusal(`${name} is answered for elsewhere: ${listRecords(aliases)}.`, unused);
}

/** Plans for mail to exactly this name to reach Email Routing. */
export async function planDomain(plan: Plan, { cloudflare, survey }: Deployment, domain: Domain): Promise<void> {
  const { name, zone, settings } = domain;
  const obstacle = obstacleOn(domain);
  if (domain.isRouted) {
    if (obstacle) plan.note(`${obstacle.message} Some of its mail may not reach Cloudflare.`);
    return;
  }
  if (obstacle) throw obstacle;

  const wildcard = await wildcardRecords(survey, domain);
  const apexMx = foreignMx(await survey.records(zone, zone.name));
  if (apexMx.length > 0) {
    plan.note(
      `Another provider handles mail for ${zone.name}: ${listRecords(apexMx)}. Postern leaves that alone, but Cloudflare may refuse to route ${name} beside it. A spare domain is the sure way.`,
    );
  }
  plan.add({
    action: "create",
    subject: `Email Routing for ${name}`,
    details: [`adds MX and SPF records on ${name}${name === zone.name ? "" : `, and no MX on ${zone.name}`}`],
    risk: anyOf(
      !settings.enabled &&
        `Email Routing is off for ${zone.name}, and Cloudflare may add SPF and DKIM records at the apex as it turns it on.`,
      // A name with any record of its own loses all of a wildcard's, so a web site could go with the mail.
      wildcard.length > 0 && `A wildcard now answers for ${name}, and would stop: ${listRecords(wildcard)}.`,
      ...(await spfRisks(survey, domain)),
    ),
    apply: () => enable(cloudflare, domain),
  });
}

async function spfRisks(survey: Survey, { name, zone, settings }: Domain): Promise<string[]> {
  const risks: string[] = [];
  for (const each of new Set(settings.enabled ? [name] : [name, zone.name])) {
    if (spfRecords(await survey.records(zone, each)).length === 0) continue;
    risks.push(`${each} already has an SPF record, and a second would have to be merged with it.`);
  }
  return risks;
}

/** The records that answer for a name which has none of its own. */
async function wildcardRecords(survey: Survey, { name, zone, records }: Domain): Promise<DnsRecord[]> {
  if (records.length > 0) return [];
  for (const parent of namesFrom(name).filter((above) => above !== name && above.length >= zone.name.length)) {
    const wildcard = await survey.records(zone, `*.${parent}`);
    if (wildcard.length > 0) return wildcard;
  }
  return [];
}

/** Cloudflare does not document all that enabling does to the apex, so we look before and after. */
async function enable(cloudflare: Cloudflare, { name, zone, records }: Domain): Promise<void> {
  const isApex = name === zone.name;
  const before = await cloudflare.dnsRecords(zone, zone.name);
  // A call that fails may still have written records, and damage to the apex is the more urgent news.
  const [enabling] = await Promise.allSettled([cloudflare.enableRouting(zone, name)]);
  const after = await cloudflare.dnsRecords(zone, zone.name).catch((error: unknown) => {
    progress(
      `Compare the MX and TXT records of ${zone.name} yourself. They were: ${listRecords(missingFrom(before, [])) || "none"}.`,
    );
    throw error;
  });
  const [lost, gained] = [missingFrom(before, after), missingFrom(after, before)];
  for (const record of lost) progress(`Cloudflare removed from ${zone.name}: ${describeRecord(record)}`);
  for (const record of gained) progress(`Cloudflare added to ${zone.name}: ${describeRecord(record)}`);

  if (!isApex && mxRecords([...lost, ...gained]).length > 0) {
    throw new PosternError("server", `Enabling ${name} changed the MX records of ${zone.name}.`, {
      hint: `Put them back in the dashboard now. They were: ${listRecords(mxRecords(before)) || "none"}.`,
    });
  }
  checkSpf(zone.name, before, after);
  if (enabling.status === "rejected") throw enabling.reason;
  if (!isApex && spfRecords(records).length > 0) checkSpf(name, records, await cloudflare.dnsRecords(zone, name));
}

function checkSpf(name: string, before: DnsRecord[], after: DnsRecord[]): void {
  const spf = spfRecords(after);
  if (spf.length <= Math.max(1, spfRecords(before).length)) return;
  throw new PosternError("server", `${name} now has ${spf.length} SPF records: ${listRecords(spf)}.`, {
    hint: `${MERGE_SPF} Then run the command again.`,
  });
}

/** The MX and TXT records that are in the first list and not in the second. */
function missingFrom(these: DnsRecord[], those: DnsRecord[]): DnsRecord[] {
  const present = new Set(those.map(describeRecord));
  return these.filter((record) => ["MX", "TXT"].includes(record.type) && !present.has(describeRecord(record)));
}
