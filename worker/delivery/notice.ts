import { NOTICE_TYPE } from "../../core/admin/event-notice.js";
import { isSigned } from "../../core/config/credentials.js";
import type { App } from "../../core/config/targets.js";
import { concat, utf8 } from "../../core/lib/bytes.js";
import { hmac } from "../../core/lib/crypto.js";
import { whyFetchFailed } from "../../core/lib/http.js";
import { SECOND, TimedOut } from "../../core/lib/time.js";
import { webhookHeaders } from "../../core/protocol/standard-webhooks.js";
import type { Env } from "../env.js";
import { requireBinding, settingsOf } from "../settings.js";
import { credentialsOf } from "./credentials.js";
import { destinationOf, exchange } from "./exchange.js";

const TIMEOUT_MS = 10 * SECOND;

/**
 * Posts JSON that is signed as Standard Webhooks says, and throws unless the answer is a 2xx. The id must start with
 * `alert_` or `event_`, whose first letters keep the signed bytes from ever passing for a signed message.
 */
export async function postNotice({ url, id }: { url: string; id: string }, notice: object, env: Env): Promise<void> {
  const what = `The ${id.startsWith("alert_") ? "alert" : "events"} URL`;
  // An inbox is reached as its mail reaches it: with its own secret, and through whatever stands in front of it.
  const inbox = settingsOf(env).targets.find(
    (target): target is App =>
      target.kind === "app" && isSigned(target) && target.url === url && id.startsWith("event_"),
  );
  const { secret, headers: gateway } = inbox
    ? credentialsOf(inbox, env)
    : { secret: requireBinding(env, "INGRESS_SECRET"), headers: {} };
  const body = utf8(JSON.stringify(notice));
  const signed = await webhookHeaders(id, (prefix) => hmac(secret, concat([prefix, body])));
  const headers = new Headers({ ...gateway, "Content-Type": inbox ? NOTICE_TYPE : "application/json", ...signed });
  const { status } = await exchange(inbox ? destinationOf(inbox, env) : { url, timeoutMs: TIMEOUT_MS }, headers, [
    body,
  ]).catch((error) => {
    // The runtime's own error may quote the URL, which may be a secret.
    throw new Error(`${what} did not answer (${error instanceof TimedOut ? "timed out" : whyFetchFailed(error)}).`);
  });
  if (status < 200 || status >= 300) throw new Error(`${what} answered ${status}.`);
}
