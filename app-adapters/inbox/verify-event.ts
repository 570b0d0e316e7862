import { eventIn } from "../../core/admin/event-notice.js";
import type { DeliveryEvent } from "../../core/admin/sent.js";
import { concat, fromUtf8, KiB } from "../../core/lib/bytes.js";
import { hmac, timingSafeEqual } from "../../core/lib/crypto.js";
import { base64 } from "../../core/lib/encoding.js";
import { PosternError } from "../../core/lib/errors.js";
import type { Secrets } from "../../core/lib/secrets.js";
import { webhookPrefix } from "../../core/protocol/standard-webhooks.js";
import { HEADER, TOLERANCE_SECONDS } from "../../core/protocol/wire.js";
import { bodyConsumed, readBody } from "./read-body.js";
import { badSignature, mismatch } from "./signed-headers.js";
import { requireSecrets } from "./verify-request.js";

/** Far more than an event has. */
const LONGEST_BODY = 64 * KiB;

export const isNotice = (request: Request): boolean =>
  typeof request?.headers?.has === "function" &&
  request.headers.has("webhook-signature") &&
  !request.headers.has(HEADER.signature);

/** Checks that a delivery event comes from your Worker. Its `name` is the same each time that it is posted. */
export async function verifyEvent(request: Request, secret: Secrets): Promise<{ name: string; event: DeliveryEvent }> {
  const secrets = requireSecrets(secret);
  const [name = "", timestamp = "", claimed = ""] = ["id", "timestamp", "signature"].map(
    (part) => request.headers.get(`webhook-${part}`) ?? "",
  );
  // A signed message has the same secret, and must not pass for an event, whatever its sender wrote in it.
  if (!/^event_\w+$/.test(name))
    throw badSignature("This is neither mail nor a delivery event.", "Give alerts a URL of their own.");
  if (!/^\d+$/.test(timestamp) || Math.abs(Date.now() / 1000 - Number(timestamp)) > TOLERANCE_SECONDS) {
    throw new PosternError("stale_timestamp", "The event's timestamp is too far from this machine's clock.", {
      status: 408,
    });
  }
  if (request.bodyUsed || request.body?.locked) throw bodyConsumed();

  const { bytes } = await readBody(request, LONGEST_BODY);
  const signed = concat([webhookPrefix(name, timestamp), bytes]);
  const signatures = await Promise.all(secrets.map(async (each) => `v1,${base64(await hmac(each, signed))}`));
  const event = signatures.some((signature) => timingSafeEqual(signature, claimed)) && eventIn(fromUtf8(bytes));
  if (event) return { name, event };
  throw mismatch();
}
