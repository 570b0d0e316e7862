import { isUnattended } from "../../mail/address.js";
import { findHeader, type HeaderField } from "../../mail/headers/block.js";
import { summarize } from "../../mail/summary.js";
import { behindTags, opensWith, readSubject } from "../subject.js";
import { bounceLikelihood, isAutoSubmitted, type Origin, reportType } from "./report-headers.js";

/** Headers that only responders write. */
const RESPONDER_HEADERS = ["x-autoreply", "x-autorespond", "x-autoresponder", "x-autoreply-from", "x-mail-autoreply"];

/** What mail programs put before the subject that they answer. A person's answer starts with "Re:". */
const RESPONDER_SUBJECT =
  /^(?:automatic reply|auto[- ]?(?:reply|response)|out of office auto[- ]?reply|automatische antwort|réponse automatique|respuesta automática|risposta automatica|resposta automática|automatisch antwoord|autosvar|automatiskt? svar|automaattinen vastaus|odpowiedź automatyczna|automatická odpověď|automatikus válasz|otomatik yanıt|автоматический ответ|自動応答|自动答复|自動回覆|자동 회신) ?[:：]/i;

/** People write these too, so they count only in mail that says a program sent it. */
const ABSENCE_PREFIX = /^(?:auto ?:|out of (?:the )?office|abwesen|absen[ct]|afwezig|fuera de la oficina|fuori sede)/i;
/** A notification may say these, so they count only under a person's own address. */
const ABSENCE_SUBJECT =
  /^(?:ausen[ct]|assen[tz]|fravær|frånvar|nieobecn|away\b|on (?:annual )?(?:leave|vacation|holiday)|ooo\b)|\bis (?:away|on (?:leave|vacation|holiday))|vacation (?:reply|message|notice)/i;
/** A person who is away says so in the subject, or in the first words. */
const AWAY =
  /out[ -]of[ -](?:the )?office(?! (?:request|hours|calendar))|\bI(?: am|['’]m| will be)(?: currently| now)? (?:away|on (?:\w+ )?(?:leave|vacation|holiday)|not in the office|back (?:on|in the office))|(?:limited|no) access to (?:my )?e-?mail|jag (?:har|är på) semester|jeg (?:har|holder|er på) ferie|jestem (?:na urlopie|nieobecn)|jsem na dovolené|szabadságon vagyok|izindeyim|außer haus|nicht im (?:büro|haus)|ich bin .{0,40}(?:abwesend|urlaub|nicht erreichbar)|je (?:suis|serai) .{0,20}(?:absente?|en congés?)|absente? du bureau|fuera de la oficina|estoy de vacaciones|fora do escritório|estou de férias|fuori (?:sede|ufficio|dall['’]ufficio)|sono (?:assente|in ferie)|ik ben .{0,40}afwezig|niet op kantoor|(?:ikke|inte) på kontoret|olen (?:lomalla|poissa)|poza biurem|mimo kancelář|вне офиса|я в отпуске|不在にして|不在です|不在办公室|휴가 중|부재중/i;
const FIRST_WORDS = 300;

export const hasResponderSubject = ({ subject }: Origin): boolean => opensWith(RESPONDER_SUBJECT, subject);

/**
 * Whether mail that a program sent under a person's own address opens by saying that they are away. A tracker or a
 * form that passes on a person's words marks its mail as automatic too, but has the answers go elsewhere.
 */
export const tellsOfAbsence = (fields: readonly HeaderField[], { from }: Origin, text: string): boolean =>
  isOwnProgram(fields, from) && AWAY.test(text.slice(0, FIRST_WORDS).replace(/\s+/g, " "));

function isOwnProgram(fields: readonly HeaderField[], from: string): boolean {
  if (!isAutoSubmitted(fields) || isUnattended(from)) return false;
  const replyTo = findHeader(fields, "reply-to")?.toLowerCase();
  const isRelayed =
    fields.some(({ name }) => /^list-/i.test(name)) || (replyTo !== undefined && !replyTo.includes(from.toLowerCase()));
  return !isRelayed && !/^(?:notifications?|jira|forms?|wordpress|www-data)@/i.test(from);
}

/**
 * Exchange marks what a mailbox's rules send, in any language. Rules also pass on people's mail, but a redirect keeps
 * its author in From, and a forward has a forward's prefix, which is short in every language.
 */
function isFromExchangeRule(fields: readonly HeaderField[], { from, subject }: Origin): boolean {
  const mailbox = findHeader(fields, "x-ms-exchange-inbox-rules-loop")?.toLowerCase();
  const isOwnRule = mailbox
    ? mailbox === from.toLowerCase()
    : /rules agent/i.test(findHeader(fields, "x-ms-exchange-generated-message-source") ?? "");
  if (!isOwnRule || findHeader(fields, "resent-from")) return false;
  const { prefix } = readSubject(/^[^:：]*[:：]?/.exec(behindTags(subject).at(-1) ?? "")?.[0] ?? "");
  return prefix !== "forward" && prefix !== "unknown";
}

/** Whether the headers alone show an out-of-office, a read receipt or another automatic answer. A bounce is not one. */
export function isAutoReply(fields: readonly HeaderField[], origin: Origin = summarize(fields)): boolean {
  const header = (name: string): string => findHeader(fields, name)?.toLowerCase() ?? "";
  const report = reportType(fields);
  if (report !== undefined) return report === "disposition-notification";

  const likelihood = bounceLikelihood(fields, origin);
  const isAnswer = isAutoSubmitted(fields) || header("in-reply-to") !== "" || header("return-path") === "<>";
  // An out-of-office repeats the subject that it answers, which may be about a failed delivery.
  if (isAnswer && hasResponderSubject(origin)) return likelihood !== "certain";
  return (
    likelihood === "none" &&
    (header("auto-submitted").startsWith("auto-replied") ||
      header("precedence") === "auto_reply" ||
      RESPONDER_HEADERS.some((name) => !/^(?:|no|false)$/.test(header(name))) ||
      (isAutoSubmitted(fields) && opensWith(ABSENCE_PREFIX, origin.subject)) ||
      (isOwnProgram(fields, origin.from) &&
        (opensWith(ABSENCE_SUBJECT, origin.subject) ||
          AWAY.test(origin.subject) ||
          isFromExchangeRule(fields, origin))))
  );
}
