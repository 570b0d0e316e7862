// Giving a message to Cloudflare, once, and saying what came of it.

import type { RecipientRecord } from "../../core/admin/sent.js";
import { describeError } from "../../core/lib/errors.js";
import { truncate } from "../../core/lib/text.js";
import { within } from "../../core/lib/time.js";
import type { Outgoing } from "../../core/send/api-request.js";
import { outcomeUnknown, SendError } from "../../core/send/send-error.js";
import type { Retry, SendResult, Transport } from "../../core/send/transport.js";
import type { SendingEnd } from "../store/ledger/sending-steps.js";
import type { Receipt } from "../store/ledger/sent/outbox.js";
import { BINDING_PATIENCE_MS } from "../store/timing.js";

/** What came of one call of the binding. */
type Call = SendResult | SendError;

export interface HandedOver extends Pick<SendingEnd, "status" | "reason" | "recipients"> {
  refusals: Receipt["refusals"];
}

const once: Retry = (request) =>
  within(BINDING_PATIENCE_MS, "The send_email binding", request(new AbortController().signal));

const failure = (error: unknown): SendError =>
  error instanceof SendError ? error : outcomeUnknown("server", describeError(error));

/** Never throws, and never tries anything twice. */
export async function handOver(outgoing: Outgoing, transport: Transport): Promise<HandedOver> {
  const { mail, recipients: addresses } = outgoing;
  const together = mail && (await transport.send(mail, once).catch(failure));
  const calls: Call[] = [];
  // The binding takes raw mail for one recipient at a time, and one's refusal says nothing of the next.
  for (const to of addresses) {
    calls.push(together ?? (await transport.sendRaw({ ...outgoing, recipients: [to] }, once).catch(failure)));
  }

  const errors = calls.filter((call) => call instanceof SendError);
  const unsure = errors.find(({ maybeSent }) => maybeSent);
  const recipients = calls.map((call, at): RecipientRecord => {
    const address = addresses[at] ?? "";
    if (call instanceof SendError)
      return { address, status: call.maybeSent ? "queued" : "failed", reason: wordsOf(call) };
    const status = call.delivered.includes(address) ? "delivered" : "queued";
    return { address, status, reason: null, messageId: call.messageId };
  });
  const refusals = calls.map((call) =>
    call instanceof SendError && !call.maybeSent ? String(call.cloudflareCode ?? "") : null,
  );
  const [error] = unsure ? [unsure] : errors;
  const status = unsure ? "unknown" : errors.length === calls.length ? "failed" : "sent";
  const share =
    errors.length < calls.length ? `It went to ${calls.length - errors.length} of ${calls.length} recipients. ` : "";
  return { status, reason: error ? share + wordsOf(error) : null, recipients, refusals };
}

const wordsOf = (error: SendError): string => truncate(error.maybeSent ? error.message : describeError(error), 500);
