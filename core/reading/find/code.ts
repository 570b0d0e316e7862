import { htmlToText } from "../../mail/html/to-text.js";
import type { Mail } from "../../mail/mail.js";
import {
  CODE,
  CONFIRM,
  CURRENCY,
  ENTER,
  EXPIRY,
  IS,
  KNOWN_LANGUAGE,
  NUMBER,
  OFFER,
  OTHER,
  PROOF,
} from "./code-words.js";
import { WRITTEN_URL } from "./links.js";

/** A sign-up mail says it early. */
const MOST_READ = 20_000;
const MOST_HTML = 200_000;
/** How many sentences above a code that stands alone may announce it. */
const REACH = 3;
/** How far from a code, in characters, a word for it may be within a sentence. */
const NEAR = 100;

/** Digits, perhaps in groups, or letters and digits. Not a part of a date, a time, a price or a longer word. */
const CANDIDATE =
  /(?<![\p{sc=Latin}\d#№+_/=@]|[A-Za-z\d][-.]|\d[,: ]|[#№©] )(?:\d{3}[ -]\d{3}|\d{4}[ -]\d{4}|\d\d[ -]\d\d[ -]\d\d|[A-Za-z\d]{1,8}(?:-[A-Za-z\d]{3,8}){1,4}|[A-Za-z\d]{4,10})(?![\p{sc=Latin}\d%_/@]|[-.:][A-Za-z\d]|,\d{2,3}(?![\d\p{Lo}])| \d)/gu;
/** The zero of each script whose digits a form would want as 0 to 9. */
const OTHER_DIGITS = /[\u0660-\u0669\u06f0-\u06f9\u0966-\u096f\u09e6-\u09ef\u0e50-\u0e59]/g;

const POINTS_AT = new RegExp(`(?:(?:^| )${IS}|[:=是为為は는은]|คือ| [-–—])$`, "i");
const POINTS_BACK = new RegExp(`^(?:(?:${IS}|as|als|como|comme|come) |[是为為はが]|[-–—] )`, "i");
const ENDS_ON_CODE = new RegExp(`${CODE.source}$`, "iu");
const ENDS_ON_ENTER = new RegExp(`${ENTER.source}(?: \\p{L}{1,6}){0,2}:?$`, "iu");
/** The last few words, which say what a number is. */
const LABEL = /(?:[^\s\d,]+ ){0,4}[^\s\d,]{1,16}$|(?<=\d|^)$/;
const PRICE = new RegExp(String.raw`(?<!\p{L})${CURRENCY}\.? ?\d|\d ?${CURRENCY}`, "iu");
const MEASURED = /^(?:(?:sec|min|hour|day|point|mile)|[年件個])/i;
const YEAR = /^(?:19|20)\d\d$/;
/** As in WELCOME10 or iPhone15. */
const SLOGAN = /^[A-Za-z]{4,}\d+$/;
const ROUND_OR_PHONE = /000$|^\d{3,4}-\d{4}$/;
const UNSAYABLE = /^[^aeiouy]+$|[^aeiouy-]{4}(?!s?$)|[^aeiouy-]{5}/i;
const WORD_ENDING = /(?:ED|ING|ALID|BLE|ECT|ENT|IVE|ATE|URE|IRM|IFY|LY)$/;

/** A candidate, with the words before and after it. For one on a line of its own, those are the sentences around it. */
interface Place {
  found: string;
  before: string;
  after: string;
  isAlone: boolean;
  /** The subject, and the sentences nearby. */
  around: string;
  /** The rest of its sentence, and the next two. */
  below: string;
}

/**
 * The one-time code in a mail, or undefined if there is none or it is in doubt. Digits that are written in groups are
 * joined.
 *
 * @example
 * await page.fill("#code", findCode(mail) ?? "");
 */
export function findCode(mail: Pick<Mail, "subject" | "text"> & Partial<Pick<Mail, "html">>): string | undefined {
  const { subject, text, html } = mail;
  const inText = codesIn(subject, text);
  const [code, other] = inText.size === 0 && html ? codesIn(subject, htmlToText(html.slice(0, MOST_HTML))) : inText;
  return other ? undefined : code;
}

/** A code that is called one counts for more than a number that is only placed like one. */
function codesIn(subject: string, text: string): Set<string> {
  const places = placesIn(toSentences(`${subject}\n${text.slice(0, MOST_READ)}`)).filter((each) => !isOther(each));
  const named = places.filter(isNamed);
  const codes = named.length > 0 ? named : places.filter(isPlaced);
  return new Set(codes.map(({ found }) => (/[a-z]/i.test(found) ? found : found.replace(/\D/g, ""))));
}

function toSentences(text: string): string[] {
  return (
    text
      .normalize("NFKC")
      .replace(WRITTEN_URL, " ")
      .replace(OTHER_DIGITS, (digit) => String((digit.charCodeAt(0) % 16) - (/[\u0900-\u09ff]/.test(digit) ? 6 : 0)))
      .replace(/\p{Default_Ignorable_Code_Point}|[*`"“”„«»「」【】[\]]|<(?= )|(?<=< )>/gu, "")
      .split("\n")
      .map((line) => line.replace(/\s+/g, " ").trim())
      .filter((line) => /[\p{L}\d]/u.test(line) && !line.startsWith(">"))
      .join("\n")
      // A design may put each digit in a box of its own.
      .replace(/(?<![\d.,-] ?)\d(?: \d){3,7}(?! ?\d)|^\d(?:\n\d){3,7}$/gm, (digits) => digits.replace(/\s/g, ""))
      .split(/\n|(?<=[.!?।])(?<!\b(?:no|nr|tel|ref)\.) |(?<=。)(?=.)/i)
  );
}

const says = (text: string, ...words: RegExp[]): boolean => words.some((each) => each.test(text));

const bare = (sentence = ""): string => sentence.replace(/^[_| ]{1,4}|[_|. ]{1,4}$/g, "");

function placesIn(sentences: readonly string[]): Place[] {
  return sentences.flatMap((sentence, at) =>
    [...bare(sentence).matchAll(CANDIDATE)].flatMap(({ 0: found, index, input }): Place | [] => {
      const isAlone = found === input;
      const [above = "", next = ""] = [sentences[at - 1], sentences[at + 1]];
      // One of a list is not the one.
      if (!hasShape(found) || (isAlone && [above, next].some((each) => isLike(bare(each), found)))) return [];
      const before = (isAlone ? above : input.slice(0, index)).slice(-NEAR).trimEnd();
      const after = (isAlone ? next : input.slice(index + found.length)).slice(0, NEAR).trimStart();
      const nearby = (start: number, end: number): string[] =>
        sentences.slice(start, end).map((each) => each.slice(0, 2 * NEAR));
      const below = [after, ...nearby(at + 1, at + 3)].join("\n");
      const around = [...nearby(0, 1), ...nearby(Math.max(at - REACH, 0), at), before, below].join("\n");
      return { found, before, after, isAlone, around, below };
    }),
  );
}

const isLike = (one: string, other: string): boolean =>
  one !== other && one.replace(/\w/g, "0") === other.replace(/\w/g, "0") && /\d/.test(one);

/** Of words, only those in capitals or in odd case, those that nobody can say, and three or more with hyphens. */
function hasShape(found: string): boolean {
  if (!/[a-z]/i.test(found)) return found.replace(/\D/g, "").length <= 8;
  if (/\d/.test(found)) return !/^\d+-?[a-z]{2,}$|^[A-Za-z][a-z]{2,}-\d+$/.test(found);
  return /^[A-Z-]{5,}$|[a-z][A-Z].*[a-z][A-Z]|-.*-/.test(found) || (found.length > 4 && UNSAYABLE.test(found));
}

/** An order's number, a price, a phone number or a voucher. */
function isOther({ found, before, after, isAlone, around }: Place): boolean {
  const [last, first] = isAlone ? ["", ""] : [before.slice(-6), after.slice(0, 8)];
  if (PRICE.test(`${last.replace(/\d/g, "")} 0 ${first.replace(/\d/g, "")}`) || MEASURED.test(first)) return true;
  if (OFFER.test(`${before} ${isAlone && !CODE.test(after) ? "" : after}`)) return true;
  // Vouchers and bookings have codes with letters, and are often named only in the subject or a sentence above.
  const hasLetters = /[A-Z]/.test(found);
  const isAboutOther =
    ((isAlone || hasLetters) && OFFER.test(around)) || (hasLetters && OTHER.test(around.split("\n", 1).join()));
  if (isAboutOther && !PROOF.test(around)) return true;

  const label = isAlone && /[.!?。]$/.test(before) ? "" : (LABEL.exec(before)?.[0] ?? "");
  const said = `${label} ${!isAlone && POINTS_BACK.test(after) ? after.split(" ", 5).join(" ") : ""}`;
  // "The verification code for your order is…" only mentions the order.
  if (OTHER.test(said))
    return NUMBER.test(said) || !(POINTS_AT.test(before) && CODE.test(before) && PROOF.test(before));
  return NUMBER.test(said) && !says(said, PROOF, CODE, ENTER);
}

/** Most codes have six digits, and few other numbers do. Any other shape needs more to speak for it. */
const isSix = (found: string): boolean => /^\d{6}$/.test(found.replace(/[ -]/g, ""));

/** A word for a code points at it, or the reader is told to enter it. */
function isNamed(place: Place): boolean {
  const { found, before, after, isAlone, around, below } = place;
  // After a comma, "is" has another subject.
  const clause = before.endsWith(":") ? before : before.slice(before.lastIndexOf(", ") + 1);
  const isPointedAt = CODE.test(clause) && POINTS_AT.test(clause);
  const isPointedBack = POINTS_BACK.test(after) && CODE.test(after);
  const followsWord = ENDS_ON_CODE.test(before);
  // Words that go on may be what is counted: "The code is 1200 lines long."
  const endsClause = isAlone || !/^(?!(?:and|is|to|for|at|in) )\p{Ll}/u.test(after);

  if (!/\d/.test(found)) {
    if (UNSAYABLE.test(found) && /[A-Z]{2}|[a-z][A-Z]/.test(found))
      return isPointedAt || isPointedBack || followsWord || (isAlone && CODE.test(around) && PROOF.test(around));
    const isSetOff = before.endsWith(":") || (/^[A-Z-]+$/.test(found) && PROOF.test(clause));
    return isPointedAt && isSetOff && endsClause && found.length > 5 && !WORD_ENDING.test(found) && PROOF.test(around);
  }
  const hasPurpose = says(around, PROOF, CONFIRM) || EXPIRY.test(below);
  const isLikely = isSix(found) || hasPurpose || says(around, ENTER);
  if (isPointedAt) return endsClause || isLikely;
  if (YEAR.test(found)) return false;
  if (isPointedBack) return true;
  if (SLOGAN.test(found)) return false;
  if (followsWord) return isLikely || (endsClause && /^\d+$/.test(found));
  if (isAlone) return isLabel(before) ? /^(?:this|the|enter|use) /i.test(after) && CODE.test(after) : CODE.test(around);

  // Some languages put the verb last.
  if (!ENDS_ON_ENTER.test(before) && (/^[a-z]/i.test(after) || !ENTER.test(after.slice(0, 12)))) return false;
  if (says(`${before} ${after}`, PROOF, CONFIRM)) return true;
  return !OTHER.test(after) && (hasPurpose || CODE.test(around) || (isSix(found) && !OTHER.test(around)));
}

/** A few words with no punctuation are a number's own label, or a line of a postal address. */
const isLabel = (above: string): boolean =>
  !/[.,!?。]$/.test(above) && above.split(" ").length < 4 && !says(above, CODE, ENTER);

/** With no word that points at it: it is set apart as a code is, or it is said to last for minutes. */
function isPlaced({ found, before, after, isAlone, around, below }: Place): boolean {
  const isPlain = /^[A-Z\d -]+$/.test(found) && /\d/.test(found) && !ROUND_OR_PHONE.test(found);
  if (!isPlain || YEAR.test(found) || SLOGAN.test(found)) return false;
  if (says(around, OTHER, PRICE) && !PROOF.test(around)) return false;
  const [expires, isUnknownLanguage] = [EXPIRY.test(below), !KNOWN_LANGUAGE.test(around)];

  if (isAlone && isLabel(before)) return PROOF.test(before) || (expires && (isSix(found) || before.endsWith(":")));
  if (isAlone)
    return says(around, PROOF, EXPIRY) || (isSix(found) && (isUnknownLanguage || says(around, CONFIRM, ENTER)));
  if (before.endsWith(":") && !/^\p{L}/u.test(after)) return expires || PROOF.test(before);
  return isUnknownLanguage && isSix(found) && (expires || CODE.test(`${before} ${after}`));
}
