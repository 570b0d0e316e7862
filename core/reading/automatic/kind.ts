import { findHeader, type HeaderField } from "../../mail/headers/block.js";
import { readAddresses } from "../../mail/headers/values.js";
import type { Mail } from "../../mail/mail.js";
import { readPart } from "../../mail/mime/part.js";
import { hasResponderSubject, isAutoReply, tellsOfAbsence } from "./auto-reply.js";
import { describesFailure, quotesRefusal, readNotice, readReport } from "./bounce.js";
import { readOriginal, returnedHeaders } from "./original.js";
import { bounceLikelihood, type Origin, POSTMASTER, reportType, serverSender } from "./report-headers.js";

type Evidence = Pick<Mail, "envelope" | "to" | "text" | "attachments">;

/**
 * Who or what sent a message. Words alone never make it a machine's, since people quote and forward bounces: the
 * headers must say so first.
 */
export function classify(
  fields: readonly HeaderField[],
  origin: Origin,
  evidence: Evidence,
): Pick<Mail, "kind" | "bounce"> {
  const { envelope, text, attachments } = evidence;
  const likelihood = bounceLikelihood(fields, origin, envelope?.from);
  const isShown = likelihood !== "certain" && showsBounce(fields, origin, evidence);
  if (!isShown && isAutoReply(fields, origin)) return { kind: "auto-reply", bounce: undefined };
  if (isComplaint(fields, origin, attachments)) return { kind: "complaint", bounce: undefined };

  const isAnswer = answersByItself(fields, envelope) || tellsOfAbsence(fields, origin, text);
  const otherwise = { kind: isAnswer ? "auto-reply" : "human", bounce: undefined } as const;
  if (likelihood === "none" && !isShown) return otherwise;

  const { failed, reached } = readReport(attachments, text);
  if (failed.length === 0 && reached.length > 0) return { kind: "auto-reply", bounce: undefined };
  if (failed.length === 0 && likelihood === "possible" && !isShown && !describesFailure(text)) return otherwise;

  const listed = readAddresses(findHeader(fields, "x-failed-recipients") ?? "").map(({ address }) => address);
  const recipients =
    failed.length > 0 ? failed : readNotice(origin.subject, text, listed, ownAddresses(origin, evidence));
  return { kind: "bounce", bounce: { recipients, original: readOriginal(returnedHeaders(attachments, text), fields) } };
}

/** A bounce in any language: it comes from a server, and quotes a refusal or returns the message. */
function showsBounce(fields: readonly HeaderField[], origin: Origin, evidence: Evidence): boolean {
  const { envelope, text, attachments } = evidence;
  const sender = serverSender(fields, origin, envelope?.from);
  if (!sender || reportType(fields) || hasResponderSubject(origin)) return false;
  const returned = returnedHeaders(attachments, text);
  const isReturned = returned !== undefined && findHeader(returned, "message-id") !== undefined;
  if (sender === "postmaster") return quotesRefusal(text) && (isReturned || !envelope);
  if (sender === "server") return isReturned || quotesRefusal(text) || namesOneRecipient(fields, origin, evidence);
  // An out-of-office comes from the null sender too, under a person's name, and a few enclose what they answer.
  if (isAutoReply(fields, origin)) return isReturned && quotesRefusal(text);
  return quotesRefusal(text) || (isReturned && describesFailure(text));
}

const ownAddresses = ({ from }: Origin, { envelope, to }: Evidence): string[] => [
  from,
  envelope?.to ?? "",
  ...to.map(({ address }) => address),
];

/** The barest of notices: a few words about one address, from a postmaster with the null sender. */
function namesOneRecipient(fields: readonly HeaderField[], origin: Origin, evidence: Evidence): boolean {
  const { envelope, text, attachments } = evidence;
  if (envelope?.from !== "" || !POSTMASTER.test(origin.from) || isAutoReply(fields, origin)) return false;
  const isBare = attachments.length === 0 && text.length < 500;
  return isBare && readNotice("", text, [], ownAddresses(origin, evidence)).length === 1;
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
