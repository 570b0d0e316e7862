// Which domains Cloudflare lets the account send from.
import { canonicalDomain } from "../../../core/mail/address.js";
import type { Cloudflare } from "../../cloudflare/api.js";
import { ApiError } from "../../cloudflare/api-error.js";
import { connect, SENDING_TOKEN } from "../connect.js";
import type { Deployment } from "../deployment.js";
import type { Survey } from "../routing/survey.js";

export const SET_UP_SENDING = "In the dashboard, add exactly that name under Email Sending.";

export async function canSend(cloudflare: Cloudflare, survey: Survey, domain: string): Promise<boolean> {
  const covers = (name: string): boolean =>
    name.startsWith("*.") ? domain.endsWith(`.${canonicalDomain(name.slice(2))}`) : canonicalDomain(name) === domain;
  const domains = await cloudflare.sendingDomains(await survey.zoneOf(domain));
  return domains.some(({ name, enabled }) => enabled && covers(name));
}

/** A Worker sends with no Cloudflare token, so there may be none that is allowed to ask. Then this is undefined. */
export async function canSendIfKnown(
  { environment, cloudflare, survey }: Deployment,
  domain: string,
): Promise<boolean | undefined> {
  const sender = environment.variable(SENDING_TOKEN) ? [await connect(environment, [SENDING_TOKEN])] : [];
  for (const asker of [...sender, cloudflare]) {
    try {
      return await canSend(asker, survey, domain);
    } catch (error) {
      if (!(error instanceof ApiError && error.isDenied)) throw error;
    }
  }
  return undefined;
}
