import { dnsOverHttps } from "../../core/auth/dns-over-https.js";
import { type Verification, verifyMessage } from "../../core/auth/verify.js";
import type { Delivery } from "../delivery/delivery.js";
import type { Env } from "../env.js";

/** One for the isolate, since it holds the cache. */
let resolveTxt: ReturnType<typeof dnsOverHttps> | undefined;

/** Expiry is judged by the Worker's own clock, and not by a header that the sender may have written. */
export function verifyDelivery({ message, receivedAt }: Delivery, env: Env): Promise<Verification> {
  resolveTxt ??= dnsOverHttps(env.DNS_URL?.trim() || undefined);
  return verifyMessage(message.bytes, { resolveTxt, arrivedAt: new Date(receivedAt) });
}
