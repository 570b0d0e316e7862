// Why a message was not delivered, as the lists of the command and the console say it.
import type { MessageRecord } from "../../core/admin/records.js";
import { answerText } from "../../core/admin/search-text.js";
import { oneLine } from "../../core/lib/text.js";
import { smtpReason } from "../../core/protocol/wire.js";

/** Whether a reason is only the app's answer over again, as SMTP can carry it. Either may have been cut short. */
export const isRejection = (reason: string | null, answer?: string | null): boolean =>
  Boolean(answer?.trim() && reason?.startsWith(smtpReason(answer.replace(/…$/, ""))));

/** The reason, and what the app said if that adds anything. */
export function reasonAndAnswer({ reason, answer }: Pick<MessageRecord, "reason" | "answer">): [string, string] {
  const [why, said] = [oneLine(reason ?? ""), answerText(answer ?? "")];
  return isRejection(reason, answer) ? [said, ""] : [why, why.includes(said) ? "" : said];
}
