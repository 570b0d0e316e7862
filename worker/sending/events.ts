// Reads Cloudflare's delivery events from their queue, notes each in the ledger, and passes it on to the app.

import * as v from "valibot";
import { eventNotice } from "../../core/admin/event-notice.js";
import type { DeliveryEntry } from "../../core/admin/log-entry.js";
import { type DeliveryEvent, EVENT_STATUSES } from "../../core/admin/sent.js";
import { sha256Hex } from "../../core/lib/crypto.js";
import { parseJson } from "../../core/lib/json.js";
import { oneLine, truncate } from "../../core/lib/text.js";
import { type Backoff, backoffMs, HOUR, SECOND } from "../../core/lib/time.js";
import { listIds } from "../../core/send/references.js";
import { postNotice } from "../delivery/notice.js";
import type { Env } from "../env.js";
import { logError } from "../log.js";
import { settingsOf } from "../settings.js";
import type { EventMatch } from "../store/ledger/sent/events.js";
import { askLedger } from "../store/stub.js";

const words = v.fallback(v.optional(v.string()), undefined);
const details = v.fallback(
  v.optional(v.object({ reason: words, detail: words, type: words, smtpResponse: words })),
  undefined,
);

const eventSchema = v.object({
  type: v.pipe(
    v.string(),
    v.transform((type) => type.slice(type.lastIndexOf(".") + 1)),
    v.picklist(EVENT_STATUSES),
  ),
  payload: v.object({
    eventId: words,
    messageId: v.string(),
    recipient: v.string(),
    ...{ delivery: details, bounce: details, failure: details, rejection: details, complaint: details },
  }),
  metadata: v.fallback(v.object({ eventTimestamp: words }), {}),
});

const LONGEST_REASON = 500;
/** With the hundred retries that a queue allows, this lasts about as long as a paid plan keeps an event. */
const REPOSTING: Backoff = { firstMs: 5 * SECOND, longestMs: HOUR };
/** How often an event is put back because its record may be about to learn its Message-ID. */
const MOST_EARLY_TRIES = 4;

interface Queued {
  message: Message;
  event: DeliveryEvent;
  /** The same for each repeat of the event. */
  name: string;
}

export async function consume({ messages }: MessageBatch, env: Env): Promise<void> {
  const queued = messages.flatMap((message) => read(message) ?? []);
  try {
    const heard = await askLedger(env, (ledger) => ledger.hear(queued.map(({ event }) => event)));
    await Promise.all(queued.map((each, at) => passOn(each, heard[at] as EventMatch, env)));
  } catch (error) {
    logError("events", error);
    for (const { message } of queued) tryLater(message);
  }
}

const tryLater = (message: Message): void =>
  message.retry({ delaySeconds: Math.ceil(backoffMs(REPOSTING, message.attempts) / SECOND) });

function read(message: Message): Queued | undefined {
  const { success, output } = v.safeParse(
    eventSchema,
    typeof message.body === "string" ? parseJson(message.body) : message.body,
  );
  if (!success) {
    // No later try would read it any better.
    logError("events", "The queue held something that is not a delivery event, and it was passed over.");
    return void message.ack();
  }
  const { type: status, payload, metadata } = output;
  const { bounce, rejection, failure, complaint, delivery, recipient } = payload;
  const said =
    bounce?.reason ??
    rejection?.detail ??
    rejection?.reason ??
    failure?.reason ??
    complaint?.type ??
    delivery?.smtpResponse;
  const event = {
    id: undefined,
    messageId: listIds(payload.messageId)[0] ?? "",
    recipient,
    status,
    reason: said ? truncate(oneLine(said), LONGEST_REASON) : null,
    at: new Date(Date.parse(metadata.eventTimestamp ?? "") || message.timestamp).toISOString(),
  };
  return { message, event, name: JSON.stringify([payload.eventId ?? event.at, event.messageId, recipient, status]) };
}

async function passOn({ message, name, ...queued }: Queued, { id, isEarly }: EventMatch, env: Env): Promise<void> {
  const { eventsUrl } = settingsOf(env);
  if (eventsUrl && isEarly && message.attempts <= MOST_EARLY_TRIES) return tryLater(message);
  const event = { ...queued.event, id };
  console.log(JSON.stringify({ event: "delivery", ...event } satisfies DeliveryEntry));
  try {
    if (eventsUrl)
      await postNotice(
        { url: eventsUrl, id: `event_${(await sha256Hex(name)).slice(0, 24)}` },
        eventNotice(event),
        env,
      );
    message.ack();
  } catch (error) {
    logError("events", error);
    tryLater(message);
  }
}
