import { findHeader, type HeaderField } from "../headers/block.js";
import { readAddresses } from "../headers/values.js";
import type { Mail } from "../mail.js";
import { readPart } from "../mime/part.js";
import { isAutoReply } from "./auto-reply.js";
import { describesFailure, readNotice, readReport } from "./bounce.js";
import { bounceLikelihood, type Origin, reportType } from "./report-headers.js";

type Evidence = Pick<Mail, "envelope" | "to" | "text" | "attachments">;

/**
 * Who or what sent a message. Words alone never make it a machine's, since people quote and forward bounces: the
 * headers must say so first.
 */
export function classify(
  fields: readonly HeaderField[],
  origin: Origin,
  { envelope, to, text, attachments }: Evidence,
): Pick<Mail, "kind" | "bounce"> {
  if (isAutoReply(fields, origin)) return { kind: "auto-reply", bounce: undefined };
  if (isComplaint(fields, origin, attachments)) return { kind: "complaint", bounce: undefined };

  const likelihood = bounceLikelihood(fields, origin, envelope?.from);
  const otherwise = { kind: answersByItself(fields, envelope) ? "auto-reply" : "human", bounce: undefined } as const;
  if (likelihood === "none") return otherwise;

  const { failed, reached } = readReport(attachments, text);
  if (failed.length > 0) return { kind: "bounce", bounce: { recipients: failed } };
  if (reached.length > 0) return { kind: "auto-reply", bounce: undefined };
  if (likelihood === "possible" && !describesFailure(text)) return otherwise;

  const listed = readAddresses(findHeader(fields, "x-failed-recipients") ?? "").map(({ address }) => address);
  const others = [origin.from, envelope?.to ?? "", ...to.map(({ address }) => address)];
  return { kind: "bounce", bounce: { recipients: readNotice(text, listed, others) } };
}

/** Responders that mark nothing still answer from the null sender, which no mail program lets a person use. */
const answersByItself = (fields: readonly HeaderField[], envelope: Mail["envelope"]): boolean =>
  /^auto-replied/i.test(findHeader(fields, "auto-submitted") ?? "") ||
  (envelope?.from === "" && findHeader(fields, "in-reply-to") !== undefined);

/** A feedback report (RFC 5965), or Microsoft's own form, which marks the message that it returns. */
function isComplaint(fields: readonly HeaderField[], { subject }: Origin, attachments: Mail["attachments"]): boolean {
  const report = reportType(fields);
  if (report === "feedback-report") return true;
  if (report !== undefined) return attachments.some(({ contentType }) => contentType === "message/feedback-report");
  return (
    /^complaint about message from /i.test(subject) &&
    attachments.some(({ content }) => findHeader(readPart(content).fields, "x-hmxmroriginalrecipient"))
  );
}
