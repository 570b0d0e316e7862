// A `send_email` binding that keeps Cloudflare's rules, which Miniflare's does not. It hands each message over.

import { toAddress } from "../mail/address.js";
import type { AddressInput } from "../send/addresses.js";
import { ApiRefusal } from "../send/api-answer.js";
import { type Outgoing, outgoingOf, readSendRaw } from "../send/api-request.js";
import { newMessageId, withMessageId } from "../send/compose.js";
import type { OutgoingAttachment, OutgoingMail } from "../send/message.js";
import type { SentMessage } from "./outbox.js";

type Person = string | { email: string; name?: string };
type People = Person | Person[];

/** Miniflare's `EmailMessage` has its bytes under this key. */
const RAW = "EmailMessage::raw";

type Given =
  | { from: string; to: string; [RAW]: ReadableStream<Uint8Array> | string }
  | (Omit<OutgoingMail, "from" | "to" | "cc" | "bcc" | "replyTo" | "attachments"> & {
      from: Person;
      to?: People;
      cc?: People;
      bcc?: People;
      replyTo?: Person;
      attachments?: (OutgoingAttachment & { type: string })[];
    });

export const bindingError = (code: string | undefined, message: string): Error =>
  Object.assign(new Error(message), { code });

/** `domains` are those that can send, and with none given any can. `keep` may throw a `bindingError`. */
export function sendingBinding(
  domains: readonly string[] | undefined,
  keep: (message: SentMessage) => Promise<unknown>,
): { send(given: Given): Promise<{ messageId: string }> } {
  return {
    async send(given) {
      const { from, recipients, raw } = await read(given).catch((error) => {
        if (!(error instanceof ApiRefusal)) throw error;
        const code = error.message.startsWith("headers") ? "E_HEADER_NOT_ALLOWED" : "E_VALIDATION_ERROR";
        throw bindingError(error.kind === "tooBig" ? "E_CONTENT_TOO_LARGE" : code, error.message);
      });
      const { domain } = toAddress(from);
      // The name must be exact: a domain that can send does not cover its subdomains.
      if (domains && !domains.includes(domain)) throw bindingError("E_SENDER_NOT_VERIFIED", `${domain} cannot send`);
      const messageId = newMessageId(from);
      await keep({ envelope: { from, to: recipients }, raw: withMessageId(raw, messageId) });
      return { messageId: `<${messageId}>` };
    },
  };
}

const named = (person: Person): AddressInput =>
  typeof person === "string" ? person : { address: person.email, name: person.name };
const all = (people: People = []): AddressInput[] => [people].flat().map(named);

async function read(given: Given): Promise<Outgoing> {
  if (RAW in given) {
    return readSendRaw({
      from: given.from,
      recipients: [given.to],
      mime_message: await new Response(given[RAW]).text(),
    });
  }
  const { from, to, cc, bcc, replyTo, attachments = [], ...content } = given;
  const files = attachments.map(({ type, ...file }) => ({ ...file, contentType: type }));
  const people = { from: named(from), to: all(to), cc: all(cc), bcc: all(bcc), replyTo: replyTo && named(replyTo) };
  return outgoingOf({ ...content, ...people, attachments: files });
}
