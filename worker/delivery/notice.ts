import { concat, utf8 } from "../../core/lib/bytes.js";
import { hmac, randomHex } from "../../core/lib/crypto.js";
import { whyFetchFailed } from "../../core/lib/http.js";
import { SECOND } from "../../core/lib/time.js";
import { webhookHeaders } from "../../core/protocol/standard-webhooks.js";
import type { Env } from "../env.js";
import { requireBinding } from "../settings.js";
import { exchange, TimedOut } from "./exchange.js";

const TIMEOUT_MS = 10 * SECOND;

/** Posts JSON that is signed with the ingress secret, as Standard Webhooks says. Throws unless the answer is a 2xx. */
export async function postNotice(url: string, notice: object, env: Env): Promise<void> {
  const body = utf8(JSON.stringify(notice));
  const key = utf8(requireBinding(env, "INGRESS_SECRET"));
  // The id's first letter keeps these signed bytes from ever passing for a signed message.
  const signed = await webhookHeaders(`alert_${randomHex(12)}`, (prefix) => hmac(key, concat([prefix, body])));
  const headers = new Headers({ "Content-Type": "application/json", ...signed });
  const { status } = await exchange({ url, timeoutMs: TIMEOUT_MS }, headers, [body]).catch((error) => {
    // The runtime's own error may quote the URL, which may be a secret.
    throw new Error(
      `The alert URL did not answer (${error instanceof TimedOut ? "timed out" : whyFetchFailed(error)}).`,
    );
  });
  if (status < 200 || status >= 300) throw new Error(`The alert URL answered ${status}.`);
}
