import type { DeliveryEvent } from "../admin/sent.js";
import { toAddress } from "../mail/address.js";

/** The body that Cloudflare puts on the queue. */
export function cloudflareEvent(
  sender: string,
  event: Pick<DeliveryEvent, "messageId" | "recipient" | "status"> & Partial<DeliveryEvent>,
): object {
  const { messageId, recipient, status, reason, at = new Date().toISOString() } = event;
  const details = {
    delivered: {},
    deferred: { bounce: { type: "soft", classification: "temporary_failure", reason } },
    bounced: { bounce: { type: "hard", classification: "permanent_failure", reason } },
    failed: { failure: { reason } },
    rejected: { rejection: { reason } },
    complained: { complaint: { type: reason } },
  };
  const delivery = { status, ...(status === "delivered" && { smtpResponse: reason }) };
  return {
    type: `cf.email.sending.message.${status}`,
    source: { type: "email.sending", domain: toAddress(sender).domain },
    payload: {
      eventId: crypto.randomUUID(),
      messageId: `<${messageId}>`,
      sender,
      recipient,
      terminal: status !== "deferred",
      delivery,
      ...details[status],
    },
    metadata: { eventSchemaVersion: 1, eventTimestamp: at },
  };
}
