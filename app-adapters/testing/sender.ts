import { type Address, canonicalAddress, toAddress } from "../../core/mail/address.js";
import type { ParsedMail } from "../../core/mail/mail.js";
import { parseMail } from "../../core/parse-mail.js";
import { apiTransport } from "../../core/send/api-transport.js";
import { type Sender, senderOver } from "../../core/send/sender.js";
import type { SentMessage } from "../../core/simulation/outbox.js";
import { sendingApi } from "../../core/simulation/sending-api.js";

/** A message as its recipients would get it. */
export interface SentMail extends ParsedMail {
  /** The recipients whom To and Cc do not name. */
  bcc: Address[];
}

export interface TestSender extends Sender {
  /** Oldest first. */
  readonly sent: SentMail[];
}

/**
 * Creates a sender that records mail and sends none. Like Cloudflare, it refuses what is over a limit, and replaces
 * the Message-ID.
 *
 * @example
 * const sender = createTestSender();
 * await notify(sender, ticket);
 * await deliver(inbox, buildReply(sender.sent[0], { text: "That fixed it." }));
 */
export function createTestSender(): TestSender {
  const sent: SentMail[] = [];
  // One at a time, so that `sent` is in the order of the calls even when they are not awaited in turn.
  let last: Promise<unknown> = Promise.resolve();
  function answer(url: string, init: RequestInit): Promise<Response> {
    const response = last.then(() => sendingApi(new Request(url, init), async (each) => sent.push(await read(each))));
    last = response.catch(() => {});
    return response;
  }
  return { ...senderOver(() => apiTransport({ accountId: "test", apiToken: "test-sender" }, answer), {}), sent };
}

async function read({ raw, envelope }: SentMessage): Promise<SentMail> {
  const mail = await parseMail(raw);
  const named = [...mail.to, ...mail.cc].map(({ address }) => canonicalAddress(address));
  const blind = envelope.to.filter((address) => !named.includes(canonicalAddress(address)));
  return Object.assign(mail, { bcc: blind.map((address) => toAddress(address)) });
}
