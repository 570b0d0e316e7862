// How the mail that local mode's outbox catches comes into the ledger. It is part of simulator.ts, and never deployed.
import { summaryOf } from "../core/mail/summary.js";
import { newMessageId, withMessageId } from "../core/send/compose.js";
import type { SendResult } from "../core/send/transport.js";
import type { CarriedTurn, Caught } from "../core/simulation/outbox.js";
import type { Env } from "./env.js";
import { describeSent, objectKeyOf } from "./sending/describe.js";
import { send } from "./sending/send.js";
import { writeBytes } from "./store/bytes.js";
import type { Carried } from "./store/ledger/upkeep/carry-over.js";
import { ledgerOf } from "./store/stub.js";

/** The form has what is known as JSON in `about`, and the bytes of each message under a name of their own. */
const aboutIn = <About>(form: FormData): About => JSON.parse(form.get("about") as string);
const bytesIn = async (form: FormData, name: string): Promise<Uint8Array<ArrayBuffer>> =>
  new Uint8Array(await (form.get(name) as File).arrayBuffer());

/** Records it as any sent mail. No sender or domain is checked, it keeps its Message-ID, and everyone has it at once. */
export async function keep(form: FormData, env: Env): Promise<string> {
  const [{ envelope, via }, given] = [aboutIn<Caught>(form), await bytesIn(form, "raw")];
  const own = summaryOf(given).messageId;
  // As a submission server would, so that the message can be answered in its thread.
  const messageId = own ?? newMessageId(envelope.from);
  const raw = own ? given : withMessageId(given, messageId);
  const go = async (): Promise<SendResult> => ({
    messageId,
    delivered: envelope.to,
    queued: [],
    bounced: [],
    suppressed: [],
  });
  const outgoing = { from: envelope.from, recipients: envelope.to, raw };
  const { id, status, reason } = await send({ outgoing, via }, { send: go, sendRaw: go }, env);
  if (status !== "sent") throw new Error(reason ?? status);
  return id;
}

export async function carryOver(form: FormData, env: Env): Promise<null> {
  const mail: Carried[] = [];
  for (const { id, ids, sent } of aboutIn<CarriedTurn[]>(form)) {
    if (!sent) {
      mail.push({ id, ids });
      continue;
    }
    const [{ envelope, via, messageId, sentAt }, raw] = [sent, await bytesIn(form, id)];
    const recipients = envelope.to.map((address) => ({
      address,
      status: "delivered" as const,
      reason: null,
      messageId,
    }));
    const { columns } = describeSent({ from: envelope.from, raw }, { id, via, recipients });
    await writeBytes(env, objectKeyOf(id), raw);
    mail.push({ id, ids, sent: { at: Date.parse(sentAt), columns: { ...columns, owner: null } } });
  }
  await ledgerOf(env).carryOver(mail);
  return null;
}
