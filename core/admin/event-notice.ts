// How a delivery event is posted to `events_url`. docs/reference/protocol.md specifies it.

import { parseJson } from "../lib/json.js";
import type { DeliveryEvent } from "./sent.js";

const PREFIX = "delivery.";

/** For a post to an inbox: a body parser in front of it would use up one that said `application/json`. */
export const NOTICE_TYPE = "application/vnd.postern.notice+json";

export const eventNotice = (event: DeliveryEvent): object => ({
  type: PREFIX + event.status,
  timestamp: event.at,
  data: event,
});

/** Undefined for any other notice, such as an alert. */
export function eventIn(body: string): DeliveryEvent | undefined {
  const { type, data } = parseJson<{ type: string; data: DeliveryEvent }>(body) ?? {};
  return data && type === PREFIX + data.status ? { ...data, id: data.id } : undefined;
}
