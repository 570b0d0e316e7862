// What Email Routing's analytics say of a message.
import { bareAddress } from "../../../core/mail/address.js";
import type { RoutingEvent } from "../../cloudflare/types.js";

export const reachedWorker = ({ action }: RoutingEvent): boolean => action === "worker";

/** Angle brackets make no difference. */
export const hasMessageId = (event: RoutingEvent, id: string): boolean =>
  bareAddress(event.messageId ?? "") === bareAddress(id);

/** Cloudflare's own word is always given, since not all of them are documented. */
export function describeEvent(event: RoutingEvent): string {
  const { status, action, errorDetail, spf, dkim, dmarc } = event;
  const said = [status, errorDetail?.replace(/\.$/, "")].filter(Boolean).join(": ");
  if (!reachedWorker(event)) {
    const checks = Object.entries({ spf, dkim, dmarc }).flatMap(([name, word]) => (word ? `${name}=${word}` : []));
    const facts = [action && `action ${action}`, ...checks].filter(Boolean).join(", ");
    return `Email Routing did not give it to a Worker (${said}${facts && `; ${facts}`}).`;
  }
  return status === "dropped" && !errorDetail
    ? 'A Worker took it. Cloudflare calls that "dropped", which does not mean that it was lost.'
    : `Email Routing gave it to a Worker (${said}).`;
}
