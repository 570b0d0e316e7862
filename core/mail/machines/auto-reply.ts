import { findHeader, type HeaderField } from "../headers/block.js";
import { summarize } from "../headers/summary.js";
import { bounceLikelihood, isAutoSubmitted, type Origin, reportType } from "./report-headers.js";

/** Headers that only responders write. */
const RESPONDER_HEADERS = ["x-autoreply", "x-autorespond", "x-autoresponder", "x-autoreply-from", "x-mail-autoreply"];

/** What mail programs put before the subject that they answer. A person's answer starts with "Re:". */
const RESPONDER_SUBJECT =
  /^(?:automatic reply|auto[- ]?(?:reply|response)|out of office auto[- ]?reply|automatische antwort|réponse automatique|respuesta automática|risposta automatica|resposta automática|automatisch antwoord|autosvar|automatiskt? svar|automaattinen vastaus|odpowiedź automatyczna|automatická odpověď|automatikus válasz|otomatik yanıt|автоматический ответ|自動応答|自动答复|自動回覆|자동 회신) ?[:：]/i;

/** People write these too, so they count only in mail that says a program sent it. */
const ABSENCE_SUBJECT = /^(?:out of (?:the )?office|abwesen|absen[ct]|afwezig|fuera de la oficina|fuori sede)/i;

/** Whether the headers alone show an out-of-office, a read receipt or another automatic answer. A bounce is not one. */
export function isAutoReply(fields: readonly HeaderField[], origin: Origin = summarize(fields)): boolean {
  const header = (name: string): string => findHeader(fields, name)?.toLowerCase() ?? "";
  const report = reportType(fields);
  if (report !== undefined) return report === "disposition-notification";

  const likelihood = bounceLikelihood(fields, origin);
  const isAnswer = isAutoSubmitted(fields) || header("in-reply-to") !== "" || header("return-path") === "<>";
  // An out-of-office repeats the subject that it answers, which may be about a failed delivery.
  if (isAnswer && RESPONDER_SUBJECT.test(origin.subject)) return likelihood !== "certain";
  return (
    likelihood === "none" &&
    (header("auto-submitted").startsWith("auto-replied") ||
      header("precedence") === "auto_reply" ||
      RESPONDER_HEADERS.some((name) => !/^(?:|no|false)$/.test(header(name))) ||
      (ABSENCE_SUBJECT.test(origin.subject) && isAutoSubmitted(fields)))
  );
}
