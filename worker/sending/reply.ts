import * as v from "valibot";
import type { AnyRecord } from "../../core/admin/sent.js";
import { parseMail } from "../../core/parse-mail.js";
import { ApiRefusal } from "../../core/send/api-answer.js";
import { attachmentList, type Outgoing, outgoingOf, readRequest, unlessInvalid } from "../../core/send/api-request.js";
import { addresseesOf, replySubject, threadingOf } from "../../core/send/reply.js";
import type { Env } from "../env.js";
import { readHeader } from "../store/bytes.js";

const replyRequest = v.strictObject(
  {
    text: v.optional(v.string()),
    html: v.optional(v.string()),
    attachments: attachmentList,
    all: v.optional(v.boolean()),
  },
  "A reply takes only text, html, attachments and all",
);

/**
 * An answer to a stored message, from the address that it came to. An answer to sent mail follows it up, with the same
 * sender and recipients. Only its headers are read, so mail of any age and size can be answered.
 */
export async function replyTo(record: AnyRecord, objectKey: string | null, body: unknown, env: Env): Promise<Outgoing> {
  const { all, ...content } = readRequest(replyRequest, body);
  const header = objectKey && (await readHeader(env, objectKey));
  if (!header) throw new ApiRefusal("conflict", "Its bytes were not stored, so it cannot be answered");
  if (record.direction === "sent" && !record.messageId)
    throw new ApiRefusal("conflict", "It has not gone, so it cannot be followed up");

  const mail = await parseMail(header);
  const from = record.direction === "sent" ? record.envelope.from : record.envelope.to;
  const answered =
    record.direction === "sent" ? { ...mail, replyTo: mail.to, messageId: record.messageId ?? undefined } : mail;
  const addressees = unlessInvalid(() => addresseesOf(answered, { addresses: [from] }, all));
  return outgoingOf({ ...content, ...addressees, ...threadingOf(answered), from, subject: replySubject(mail.subject) });
}
