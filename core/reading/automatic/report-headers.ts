import { isUnattended } from "../../mail/address.js";
import { findHeader, type HeaderField } from "../../mail/headers/block.js";
import { readParameter } from "../../mail/headers/parameters.js";
import { mediaType } from "../../mail/headers/structured.js";
import { opensWith, readSubject } from "../subject.js";

/** The decoded author and subject, which a caller may have at hand already. */
export interface Origin {
  from: string;
  subject: string;
}

/** Names that only mail servers send under. */
const DAEMON = /^(?:mail(?:er)?[-_. ]?(?:daemon|delivery[-_. ]?(?:sub)?system)|microsoftexchange[\da-f]{32})(?:@|$)/i;
/** Servers send under these names, and so do the people who run them. */
export const POSTMASTER = /^post[-_.]?master(?:@|$)/i;
const LIST_OWNER = /-(?:admin|owner)@/i;

/** What servers call a bounce. A failed parcel has much the same subject, so this is never enough by itself. */
const FAILURE_SUBJECT =
  /undeliver|non[- ]?deliver|not (?:be )?delivered|deliver(?:y|ing) (?:status|fail|has fail|error|problem|report|notification|delay)|(?:returned|failed|delayed|rejected) (?:e?-?mail|message)|(?:mail|message) (?:system error|error|fail|rejected|delayed|delivery)|failure (?:notice|delivery)|returned to sender|unzustellbar|non remis|no se puede entregar|non recapitabile|onbestelbaar|não é possível entregar|не ?доставлен|не удается доставить|配信不能|送信エラー|エラー通知|退信/i;
const ANSWER_SUBJECT = /^(?:re|aw|sv|fwd?|wg|tr|rv) ?:/i;

/** The `report-type` of a standard report (RFC 6522), which no mail program lets a person send. */
export function reportType(fields: readonly HeaderField[]): string | undefined {
  const header = findHeader(fields, "content-type");
  return mediaType(header) === "multipart/report" ? readParameter(header, "report-type").toLowerCase() : undefined;
}

/** How far the headers go to show a bounce. What is only `"possible"` is for the body to settle. */
export function bounceLikelihood(
  fields: readonly HeaderField[],
  { from, subject }: Origin,
  envelopeSender?: string,
): "certain" | "possible" | "none" {
  const report = reportType(fields);
  if (report?.endsWith("delivery-status")) return "certain";
  if (report) return "none";
  if (DAEMON.test(from) || DAEMON.test(findHeader(fields, "from") ?? "")) return "certain";
  if (findHeader(fields, "x-failed-recipients") && !opensWith(ANSWER_SUBJECT, subject)) return "certain";

  const nullSender = envelopeSender === "" || hasNullSender(fields);
  const byProgram = nullSender || isAutoSubmitted(fields);
  const saysFailure = FAILURE_SUBJECT.test(subject) && !opensWith(ANSWER_SUBJECT, subject);
  if (POSTMASTER.test(from) && byProgram) return saysFailure && nullSender ? "certain" : "possible";

  // A contact form sends from an unattended address too, and names the person who wrote in Reply-To.
  if (report === undefined && envelopeSender && findHeader(fields, "reply-to")) return "none";

  // A bounce has the null sender. With any other, a postmaster who writes about failed mail is a person.
  const mayBeServer = !envelopeSender && (POSTMASTER.test(from) || LIST_OWNER.test(from));
  // With a sender of its own, a list's owner is a person too.
  const isProgram = byProgram || !from || (isUnattended(from) && !LIST_OWNER.test(from));
  return report === "" || (saysFailure && (isProgram || mayBeServer)) ? "possible" : "none";
}

/**
 * What speaks for a server as the sender, whatever the subject: the null sender alone, that and a name such as
 * postmaster, or only a postmaster who does not seem to be a person at a mail program.
 */
export function serverSender(
  fields: readonly HeaderField[],
  { from, subject }: Origin,
  envelopeSender?: string,
): "null" | "server" | "postmaster" | undefined {
  if (envelopeSender === "" || DAEMON.test(envelopeSender ?? "") || hasNullSender(fields)) {
    return !from || POSTMASTER.test(from) || isUnattended(from) ? "server" : "null";
  }
  if (!POSTMASTER.test(from)) return undefined;
  if (isAutoSubmitted(fields)) return "server";
  // A few gateways put "Re:" before the subject, but none keeps up `References` as a mail program does.
  const isTyped =
    readSubject(subject).prefix === "forward" || ["user-agent", "references"].some((name) => findHeader(fields, name));
  return isTyped || (opensWith(ANSWER_SUBJECT, subject) && FAILURE_SUBJECT.test(subject)) ? undefined : "postmaster";
}

export const isAutoSubmitted = (fields: readonly HeaderField[]): boolean =>
  /^auto-/i.test(findHeader(fields, "auto-submitted") ?? "");

/** Some servers write the null sender as `<MAILER-DAEMON>`. */
const hasNullSender = (fields: readonly HeaderField[]): boolean =>
  /^<(?:mailer-daemon)?>$/i.test(findHeader(fields, "return-path") ?? "");
