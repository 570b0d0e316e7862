// Cloudflare's Email Sending API.
import { base64 } from "../lib/encoding.js";
import type { NamedAddress } from "./addresses.js";
import { type ApiAccess, checkAccess } from "./api-access.js";
import { networkFailure, readResponse } from "./api-response.js";
import type { CheckedMail } from "./message.js";
import { SendError } from "./send-error.js";
import type { SendRequest, Transport } from "./transport.js";

type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export function apiTransport(access: ApiAccess, request: Fetch = fetch): Transport {
  const { endpoint, token } = checkAccess(access);
  const post = (method: string, fields: object): SendRequest => {
    const body = JSON.stringify(fields);
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    return async (signal) => {
      const failed = (cause: unknown): never => {
        throw networkFailure(cause, new URL(endpoint));
      };
      const init = { method: "POST", headers, body, redirect: "manual", signal } as const;
      const response = await request(`${endpoint}/${method}`, init).catch(failed);
      // A refusal is plain from its status, even if its body breaks off.
      const text = await response.text().catch(response.ok ? failed : () => "");
      return readResponse(response, text, token);
    };
  };
  return {
    send: (mail, retry) => retry(post("send", fieldsOf(mail))),
    sendRaw: ({ from, recipients, raw }, retry) =>
      retry(post("send_raw", { from, recipients, mime_message: asText(raw) })),
  };
}

const addressField = ({ name, address }: NamedAddress): NamedAddress | string => (name ? { address, name } : address);
const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

function fieldsOf({ from, to, cc, bcc, replyTo, headers, attachments, ...content }: CheckedMail): object {
  const files = attachments.map(({ content, contentId, ...file }) => ({
    ...file,
    content: base64(content),
    disposition: contentId ? "inline" : "attachment",
    content_id: contentId,
  }));
  return {
    from: addressField(from),
    to: unlessEmpty(to.map(addressField)),
    cc: unlessEmpty(cc.map(addressField)),
    bcc: unlessEmpty(bcc.map(addressField)),
    reply_to: replyTo && addressField(replyTo),
    ...content,
    headers: Object.keys(headers).length > 0 ? headers : undefined,
    attachments: unlessEmpty(files),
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
