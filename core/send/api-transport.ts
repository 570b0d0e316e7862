// Cloudflare's Email Sending API.

import { ADDRESS_TOKEN_PREFIX } from "../admin/addresses.js";
import { SEND_TOKEN_PREFIX } from "../admin/sent.js";
import { base64 } from "../lib/encoding.js";
import type { NamedAddress } from "./addresses.js";
import { API_URL, type ApiAccess, checkAccess } from "./api-access.js";
import { networkFailure, readResponse } from "./api-response.js";
import type { CheckedMail } from "./message.js";
import { noIdempotency, SendError } from "./send-error.js";
import type { Retry, SendOptions, SendResult, Transport } from "./transport.js";

type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export function apiTransport(access: ApiAccess, request: Fetch = fetch): Transport {
  const { endpoint, token } = checkAccess(access);
  const isWorker = [SEND_TOKEN_PREFIX, ADDRESS_TOKEN_PREFIX].some((prefix) => token.startsWith(prefix));
  return routesAt(endpoint, { token, isWorker, request });
}

export interface ApiCaller {
  token: string;
  /** It is known to be a Worker that is called, which heeds an idempotency key. */
  isWorker: boolean;
  request?: Fetch;
}

export const routesAt = (endpoint: string, caller: ApiCaller): Transport => ({
  send: (mail, retry, options) => post(`${endpoint}/send`, fieldsOf(mail), caller, retry, options),
  sendRaw: ({ from, recipients, raw }, retry, options) =>
    post(`${endpoint}/send_raw`, { from, recipients, mime_message: asText(raw) }, caller, retry, options),
});

/** Every attempt has the same key. Anything but Cloudflare itself may be a Worker, and is given one. */
export function post(
  url: string,
  fields: object,
  caller: ApiCaller,
  retry: Retry,
  { idempotencyKey }: SendOptions = {},
): Promise<SendResult> {
  const { token, isWorker, request = fetch } = caller;
  const isCloudflare = url.startsWith(`${API_URL}/`);
  if (isCloudflare && idempotencyKey) throw noIdempotency();
  const body = JSON.stringify(fields);
  const headers = {
    Authorization: `Bearer ${token}`,
    "Content-Type": "application/json",
    ...(!isCloudflare && { "Idempotency-Key": idempotencyKey ?? crypto.randomUUID() }),
  };
  const failed = (cause: unknown): never => {
    throw networkFailure(cause, new URL(url));
  };
  return retry(async (signal) => {
    const response = await request(url, { method: "POST", headers, body, redirect: "manual", signal }).catch(failed);
    // A refusal is plain from its status, even if its body breaks off.
    const text = await response.text().catch(response.ok ? failed : () => "");
    return readResponse(response, text, token);
  }, isWorker);
}

const addressField = ({ name, address }: NamedAddress): NamedAddress | string => (name ? { address, name } : address);
const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

export const fileFields = (attachments: CheckedMail["attachments"]): object[] =>
  attachments.map(({ content, contentId, ...file }) => ({
    ...file,
    content: base64(content),
    disposition: contentId ? "inline" : "attachment",
    content_id: contentId,
  }));

function fieldsOf({ from, to, cc, bcc, replyTo, headers, attachments, ...content }: CheckedMail): object {
  return {
    from: addressField(from),
    to: unlessEmpty(to.map(addressField)),
    cc: unlessEmpty(cc.map(addressField)),
    bcc: unlessEmpty(bcc.map(addressField)),
    reply_to: replyTo && addressField(replyTo),
    ...content,
    headers: Object.keys(headers).length > 0 ? headers : undefined,
    attachments: unlessEmpty(fileFields(attachments)),
  };
}

/** The message travels as a JSON string, which cannot hold other bytes. */
function asText(raw: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: false }).decode(raw);
  } catch (cause) {
    throw new SendError("validation", "The raw message has bytes that are not UTF-8, which the API cannot carry.", {
      hint: "Give those parts a base64 or quoted-printable transfer encoding.",
      cause,
    });
  }
}
