// Which records a filter lets through. Pure. Not SQL's LIKE, which ignores case in ASCII only.

import type { AnyQuery } from "../../../../core/admin/records.js";
import { answerText, fold, spellingsOf } from "../../../../core/admin/search-text.js";
import { bareAddress, displayName, formatAddress, identityOf } from "../../../../core/mail/address.js";
import { wordsTest } from "../../words.js";
import { isSent, type MessageRow, recipientsOf } from "../schema.js";
import type { Answer } from "./discretion.js";

export type TimedAnswer = Answer & { at: number };

/** `attempts` gives them oldest first. It reads the database, so a test calls it last. */
export type Test = (row: MessageRow, attempts: () => TimedAnswer[]) => boolean;

const sendersOf = (row: MessageRow): string[] => [row.sender, row.author];
const envelopeRecipients = (row: MessageRow): string[] =>
  isSent(row) ? recipientsOf(row).map(({ address }) => address) : [row.recipient];
const everyoneIn = (row: MessageRow): string[] => [
  ...sendersOf(row),
  ...envelopeRecipients(row),
  ...(row.people?.split("\n") ?? []),
];
/** An answer as it is, and as the words of its HTML. */
const readingsOf = (answer: string): string[] =>
  answer.includes("<") ? [answer, answer.replace(/<[^<>]*>/g, " ")] : [answer];
/** A list shows the reason and the answer on one line. */
const asListed = ({ reason }: MessageRow, answer: string): string | null => reason && `${reason} ${answer}`;

/** A test for each filter. The cheap ones come first. */
export function testsOf(filter: AnyQuery): Test[] {
  const { status, sent, messageId, done, target, recipient, person, from, to, subject, search, result } = filter;
  const { words, attemptedSince, attemptedUntil } = filter;
  const tests: (Test | "" | false | undefined)[] = [
    sent !== undefined && ((row) => isSent(row) === sent),
    status && ((row) => row.status === status),
    messageId &&
      ((row) => row.message_id === messageId || recipientsOf(row).some((each) => each.messageId === messageId)),
    done !== undefined && ((row) => Boolean(row.done) === done),
    target && ((row) => row.target === target),
    recipient && wholeAddressTest(recipient, envelopeRecipients),
    person && wholeAddressTest(person, everyoneIn),
    from && addressTest(from, sendersOf, true),
    to && addressTest(to, envelopeRecipients, false),
    subject && subjectTest(subject),
    result && ((_, attempts) => attempts().at(-1)?.result === result),
    attemptedSince && lastAttemptTest((at) => at >= Date.parse(attemptedSince)),
    attemptedUntil && lastAttemptTest((at) => at < Date.parse(attemptedUntil)),
    search && searchTest(search),
    words && everyWordTest(words),
  ];
  return tests.filter((test) => typeof test === "function");
}

function wholeAddressTest(typed: string, addressesOf: (row: MessageRow) => string[]): Test {
  const wanted = identityOf(bareAddress(typed));
  return (row) => addressesOf(row).some((address) => identityOf(address) === wanted);
}

function subjectTest(typed: string): Test {
  const isIn = finder(typed);
  return (row) => isIn(row.subject);
}

function lastAttemptTest(isInTime: (at: number) => boolean): Test {
  return (_, attempts) =>
    attempts()
      .slice(-1)
      .some(({ at }) => isInTime(at));
}

function everyWordTest(typed: string): Test {
  const [hasWords, isInSubject] = [wordsTest(typed), finder(typed)];
  return (row, attempts) => {
    const [{ subject }, recipients] = [row, recipientsOf(row)];
    const ids = [row.id, row.message_id, ...recipients.map(({ messageId }) => messageId ?? null)];
    const reasons = [row, ...recipients].map(({ reason }) => reason);
    const answers = attempts().map(({ answer }) => answerText(answer));
    const texts = [row.author_name, ...everyoneIn(row).flatMap(spellingsOf), ...reasons, ...answers];
    return hasWords({ subject, texts, ids }) || (wasCut(subject) && isInSubject(subject));
  };
}

function searchTest(typed: string): Test {
  const [isIn, whole] = [finder(typed), fold(typed)];
  const hasAddress = addressTest(typed, everyoneIn, true);
  return (row, attempts) =>
    [row.subject, row.reason, row.id, row.message_id].some(isIn) ||
    (row.message_id !== null && fold(`<${row.message_id}>`) === whole) ||
    hasAddress(row, attempts) ||
    attempts().some(({ answer }) => readingsOf(answer).some((text) => isIn(text) || isIn(asListed(row, text))));
}

/** Takes a part of an address or of the author's name, or the whole of `Name <address>`. */
function addressTest(typed: string, addressesOf: (row: MessageRow) => string[], withName: boolean): Test {
  if (/<.+@.+>\s*$/.test(typed)) {
    const [wanted, isInName] = [identityOf(bareAddress(typed)), finder(displayName(typed))];
    // One address can write under many names. Only the author's name is on record.
    const hasOtherName = ({ author, author_name }: MessageRow): boolean =>
      withName && Boolean(author_name) && identityOf(author) === wanted && !isInName(author_name);
    return (row) => addressesOf(row).some((address) => identityOf(address) === wanted) && !hasOtherName(row);
  }
  const finders = spellingsOf(typed).map(finder);
  const authorOf = ({ author, author_name: name }: MessageRow): string[] =>
    withName && name ? [name, formatAddress({ name, address: author })] : [];
  return (row) =>
    [...addressesOf(row).flatMap(spellingsOf), ...authorOf(row)].some((text) => finders.some((isIn) => isIn(text)));
}

/** Stored text that is this long and ends in an ellipsis was cut to fit its record. */
const wasCut = (text: string): boolean => text.length >= 499 && text.endsWith("…");

/** A list cuts long text with an ellipsis, and so does a record. Either must still find the other. */
function finder(typed: string): (text: string | null) => boolean {
  const wanted = fold(typed.replace(/…\s*$/, "")) || fold(typed);
  return (text) => {
    if (!text) return false;
    return fold(text).includes(wanted) || (wasCut(text) && wanted.startsWith(fold(text.slice(0, -1))));
  };
}
