import { type Address, canonicalAddress, isWithin } from "../../mail/address.js";
import type { HeaderLookup } from "../../mail/headers/decoded.js";
import { isSameTopic, readSubject, type Subject } from "../subject.js";
import { isUnmistakable } from "./attribution.js";
import { authorField, type Field, subjectField } from "./header-block.js";
import type { Introduction } from "./introductions.js";
import { type Line, lineAbove, nextFilled } from "./lines.js";
import { FORWARDED } from "./phrases.js";

/** What the headers say of a message's place in a conversation. */
export interface Thread {
  subject: Subject;
  /** It has `In-Reply-To` or `References`, as most forwards do too. */
  isThreaded: boolean;
  from: Address;
  recipients: readonly Address[];
  lookUp: HeaderLookup;
}

/** Only a reply has history to remove. What a forward or a first message quotes is new to whoever gets it. */
export type Purpose = "reply" | "forward" | "first";

const MAX_RECIPIENTS = 100;

/** `first` is the first introduction in the text. */
export function purposeOf(lines: readonly Line[], first: Introduction | undefined, thread: Thread): Purpose {
  const { prefix, word } = thread.subject;
  if (prefix === "forward" || (first && announcesForward(lines, first))) return "forward";
  if (prefix === "reply") return "reply";
  if (first?.attribution && isUnmistakable(first.attribution)) {
    // Outlook for Mac heads a forward as it does a reply, and marks no lines.
    const goesElsewhere = thread.recipients.length > 0 && first.attribution.includes("@") && !isAnswered(first, thread);
    return goesElsewhere && thread.isThreaded && lines[nextFilled(lines, first.end)]?.role === "own"
      ? "forward"
      : "reply";
  }
  if (!first?.fields) return thread.isThreaded || (word === "vs" && first) ? "reply" : "first";

  // "VS:" is a reply in Finnish, and a forward in Danish and Norwegian.
  const language = authorField(first.fields)?.label.toLowerCase();
  if (word === "vs" && (language === "lähettäjä" || language === "fra"))
    return language === "fra" ? "forward" : "reply";

  if (answersInvitation(first, thread)) return "reply";

  // The subject was retyped, or its prefix is unknown. A reply goes back to whoever wrote, and a forward does not.
  const keepsSubject = repeatsSubject(first, thread);
  if (thread.isThreaded)
    return isAnswered(first, thread) || (keepsSubject && !prefix && !hasOtherDomain(first, thread))
      ? "reply"
      : "forward";
  // A contact form has a sender and a date too, but no recipient.
  const hasRecipient = first.fields.filter(({ kind }) => ["from", "to", "address"].includes(kind)).length > 1;
  const isAnnounced =
    first.title !== undefined ||
    lines[first.start]?.markup !== undefined ||
    (prefix === "unknown" && keepsSubject) ||
    /^_{20}/.test(lineAbove(lines, first.start)?.words ?? "");
  return word === "vs" || (isAnnounced && hasRecipient) ? "forward" : "first";
}

/**
 * Outlook's answer to a meeting goes back to the organiser under a prefix such as "Declined:". In any language, the
 * block below it has a second date, after the subject, which says when the meeting is.
 */
function answersInvitation(introduction: Introduction, thread: Thread): boolean {
  const { fields = [] } = introduction;
  const [sentAt, whenAt] = [fields.findIndex(isDate), fields.findLastIndex(isDate)];
  const namesMeeting = ({ value }: Field): boolean => thread.subject.topic.endsWith(readSubject(value).topic || ":");
  return fields.slice(sentAt + 1, Math.max(whenAt, 0)).some(namesMeeting) && isAnswered(introduction, thread);
}

const isDate = ({ kind }: Field): boolean => kind === "date";

/** A forward that lies within a quote was part of the earlier message. */
const announcesForward = (lines: readonly Line[], { start, title = "" }: Introduction): boolean =>
  FORWARDED.test(title) &&
  lineAbove(lines, start)?.role !== "quoted" &&
  !(lines[start]?.depth && lineAbove(lines, start)?.role === "attribution");

export const repeatsSubject = ({ fields = [] }: Introduction, { subject }: Thread): boolean =>
  isSameTopic(subject.topic, subjectField(fields)?.value ?? "");

const authorOf = ({ fields = [], attribution = "" }: Introduction): string =>
  (authorField(fields)?.value ?? attribution).toLowerCase();

/** Whether this message goes to the author whom an introduction names. */
export function isAnswered(introduction: Introduction, { recipients }: Thread): boolean {
  const author = authorOf(introduction);
  const words = author.split(/[\s<>[\]():;,"']+/);
  return recipients
    .slice(0, MAX_RECIPIENTS)
    .some(
      ({ address, name }) =>
        words.includes(canonicalAddress(address)) ||
        (name !== "" && !author.includes("@") && author.includes(name.toLowerCase())),
    );
}

/** An app writes from one address and takes replies at another, but both are its own. */
function hasOtherDomain(introduction: Introduction, { recipients }: Thread): boolean {
  const domain = /@([\w.-]+)/.exec(authorOf(introduction))?.[1];
  return (
    domain !== undefined && recipients.length > 0 && !recipients.some((recipient) => isWithin(recipient.domain, domain))
  );
}
