// Sending one message: its record first, then its bytes, and only then the message itself. So whatever fails, nothing
// goes without a record, and a record that was cut short can tell whether anything may have gone.

import type { SentEntry } from "../../core/admin/log-entry.js";
import { randomHex } from "../../core/lib/crypto.js";
import { type Backoff, backoffMs, pause, SECOND } from "../../core/lib/time.js";
import { summaryOf } from "../../core/mail/summary.js";
import { ApiRefusal } from "../../core/send/api-answer.js";
import type { Outgoing } from "../../core/send/api-request.js";
import { withMessageId } from "../../core/send/compose.js";
import type { Transport } from "../../core/send/transport.js";
import type { Env } from "../env.js";
import { logError } from "../log.js";
import { readBytes, writeBytes } from "../store/bytes.js";
import type { Refusal } from "../store/ledger/addresses/addresses.js";
import { type MessageRow, recipientsOf } from "../store/ledger/schema.js";
import type { OpenResult, Receipt, Submission } from "../store/ledger/sent/outbox.js";
import { askLedger } from "../store/stub.js";
import { STORE_FAILED, stillAtWork } from "./answer.js";
import { describeSent, objectKeyOf } from "./describe.js";
import { type HandedOver, handOver } from "./hand-over.js";

export interface Sending {
  outgoing: Outgoing;
  parentId?: string | undefined;
  tokenHash?: string | undefined;
  key?: Submission["key"];
  via?: MessageRow["via"];
}

/** How long a repeat waits for the first request with its key. */
const REPEAT_PATIENCE_MS = 20 * SECOND;
const ASKING: Backoff = { firstMs: 50, longestMs: 2 * SECOND };
const CLOSING_TRIES = 3;
const NOT_STORED = "The store failed, so nothing was sent. It is safe to try again";

/** Throws an `ApiRefusal` if the message gets no record. */
export async function send(
  { outgoing, parentId, tokenHash, key, via = null }: Sending,
  transport: Transport,
  env: Env,
): Promise<Receipt> {
  const id = randomHex(16);
  const submission = { ...describeSent(outgoing, { id, via, recipients: queued(outgoing) }), parentId, tokenHash, key };
  const unsent = (reason: string, code: string): HandedOver => ({
    status: "failed",
    reason,
    recipients: outgoing.recipients.map((address) => ({ address, status: "failed", reason })),
    refusals: outgoing.recipients.map(() => code),
  });
  const storeFailed = (error: unknown): Promise<Receipt> => {
    logError("sending", error);
    return finish(id, outgoing, { ...unsent(`${NOT_STORED}.`, STORE_FAILED), stored: false }, key, env);
  };

  let opening: OpenResult;
  try {
    opening = await open(submission, env);
  } catch (error) {
    // The record may have been made all the same, and must not keep the key.
    await storeFailed(error);
    throw new ApiRefusal("unavailable", NOT_STORED, { maybeSent: false, mayPass: true });
  }
  if (opening.kind === "repeat") return opening.receipt;
  if (opening.kind === "refused") throw new ApiRefusal(opening.why, opening.words);
  if (opening.kind === "busy") throw stillAtWork();

  try {
    await writeBytes(env, objectKeyOf(id), outgoing.raw);
  } catch (error) {
    return storeFailed(error);
  }
  const result = opening.holdReason ? held(outgoing, opening.holdReason) : await handOver(outgoing, transport);
  return finish(id, outgoing, { ...result, stored: true }, key, env);
}

/** Sends the very bytes that were shown. If that certainly fails, the message stays held and can be approved again. */
export async function approve(
  id: string,
  transport: Transport,
  env: Env,
): Promise<{ receipt: Receipt; recipients: string[] }> {
  const lease = randomHex(8);
  const row = await askLedger<MessageRow | Refusal>(env, (ledger) => ledger.approve(id, lease)).catch(async (error) => {
    // The ledger may have taken it for sending all the same, and would then give it up as unknown.
    await askLedger(env, (ledger) => ledger.undoApproval(id, lease)).catch(() => {});
    throw error;
  });
  if ("refusal" in row) throw new ApiRefusal(row.status === 404 ? "notFound" : "conflict", row.refusal);
  const recipients = recipientsOf(row).map(({ address }) => address);
  const message = await readBytes(env, row.object_key ?? "").catch((error) => logError("approving", error));
  const outgoing = { from: row.sender, recipients, raw: message?.bytes ?? new Uint8Array(row.size) };
  const tried = message ? await handOver(outgoing, transport) : undefined;
  if (tried && tried.status !== "failed")
    return { receipt: await finish(row.id, outgoing, { ...tried, stored: true }, undefined, env), recipients };

  const reason = tried?.reason ?? "Its bytes could not be read.";
  const receipt = await finish(
    row.id,
    outgoing,
    { ...held(outgoing, `It was approved, but could not be sent. ${reason}`), stored: true },
    undefined,
    env,
  );
  return {
    receipt: {
      ...receipt,
      status: "failed",
      reason: `It is still held. ${reason}`,
      refusals: tried?.refusals ?? [STORE_FAILED],
    },
    recipients,
  };
}

const queued = ({ recipients }: Outgoing): HandedOver["recipients"] =>
  recipients.map((address) => ({ address, status: "queued", reason: null }));

const held = (outgoing: Outgoing, reason: string): HandedOver => ({
  status: "held",
  reason,
  recipients: queued(outgoing),
  refusals: [],
});

async function open(submission: Submission, env: Env): Promise<OpenResult> {
  const deadline = Date.now() + REPEAT_PATIENCE_MS;
  for (let asked = 1; ; asked++) {
    const opening = await askLedger<OpenResult>(env, (ledger) => ledger.openSending(submission));
    if (opening.kind !== "busy" || Date.now() >= deadline) return opening;
    await pause(backoffMs(ASKING, asked));
  }
}

/** Never throws: the caller is told what happened even if the ledger cannot be, and the record then says `unknown`. */
async function finish(
  id: string,
  outgoing: Outgoing,
  { refusals, ...result }: HandedOver & { stored: boolean },
  key: Submission["key"],
  env: Env,
): Promise<Receipt> {
  const { status, reason, recipients } = result;
  const messageId = recipients.find((recipient) => recipient.messageId)?.messageId;
  const receipt = { id, status, reason, messageId: messageId ?? null, refusals };
  const size = asSent(outgoing.raw, receipt.messageId).length;
  for (let tries = 1; tries <= CLOSING_TRIES; tries++) {
    try {
      await askLedger(env, (ledger) => ledger.closeSending({ ...result, size }, receipt, key));
      break;
    } catch (error) {
      logError("sending", error);
    }
  }
  const entry: SentEntry = {
    event: "sent",
    outcome: status,
    id,
    from: outgoing.from,
    recipients: outgoing.recipients,
    messageId,
    reason: reason ?? undefined,
  };
  console.log(JSON.stringify(entry));
  return receipt;
}

/** The bytes are stored before Cloudflare gives the Message-ID, which is put in as they are read. */
export const asSent = (raw: Uint8Array, messageId: string | null): Uint8Array =>
  messageId === null || summaryOf(raw).messageId === messageId ? raw : withMessageId(raw, messageId);
