import type { DeliveryEvent, SentRecord } from "../../core/admin/sent.js";
import { describeError } from "../../core/lib/errors.js";
import { SECOND } from "../../core/lib/time.js";
import { toAddress } from "../../core/mail/address.js";
import type { Fate } from "../../core/simulation/email-routing.js";
import type { Runtime } from "./runtime.js";

/** The most that Cloudflare lets a consumer ask for. */
const MOST_RETRIES = 100;

/** Stands in for Email Sending's queue of delivery events. What is still to be retried ends with local mode. */
export class EventQueue {
  readonly #retries = new Set<NodeJS.Timeout>();
  #isStopped = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly onProblem: (line: string) => void,
  ) {}

  /** Gives the Worker the event that Cloudflare would, for each of these recipients. */
  readonly report = async ({ envelope, recipients }: SentRecord, fates: Fate[]): Promise<void> => {
    const events = fates.map((fate) => {
      const messageId = recipients.find(({ address }) => address === fate.recipient)?.messageId ?? "";
      return cloudflareEvent(envelope.from, { ...fate, messageId });
    });
    await this.#offer(events, 1);
  };

  /** It bears the time of the sending, so that a bounce which overtakes it still stands. */
  delivered(record: SentRecord): Promise<void> {
    const reached = record.recipients.filter(({ messageId }) => messageId);
    return this.report(
      record,
      reached.map(({ address }) => ({ recipient: address, status: "delivered", reason: null, at: record.receivedAt })),
    );
  }

  readonly stop = (): void => {
    this.#isStopped = true;
    for (const timer of this.#retries) clearTimeout(timer);
  };

  async #offer(events: object[], attempts: number): Promise<void> {
    const delays = await this.runtime.queue(events.map((body) => ({ body, attempts })));
    for (const [at, delay] of delays.entries()) {
      if (delay === null || attempts > MOST_RETRIES || this.#isStopped) continue;
      const timer = setTimeout(() => {
        this.#retries.delete(timer);
        this.#offer(events.slice(at, at + 1), attempts + 1).catch((error) => this.onProblem(describeError(error)));
      }, delay * SECOND);
      this.#retries.add(timer);
    }
  }
}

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
