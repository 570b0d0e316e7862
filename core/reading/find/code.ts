import type { Mail } from "../../mail/mail.js";
import { WRITTEN_URL } from "./links.js";

/** A sign-up mail says it early. */
const MOST_READ = 20_000;
/** How many sentences above a code that stands alone may announce it. */
const REACH = 3;
/** How far from a code, in characters, the word for it may be within a sentence. */
const NEAR = 100;

/** A word for a one-time code. German, Dutch and the Nordic languages join it to the word before. */
const CUE =
  /(?:(?<!uni|en|de|bar)code|kode?n?|koodi(?:si)?|c[oó]digo|codice|(?:one.time|temporary) password|einmalpasswort|\bpin|\botp|\btoken)(?![a-z])|код|[验驗認认][证證証][码碼]|コード|認証番号|인증\s?(?:번호|코드)|رمز/i;
/** The same words, for codes of other kinds. */
const OTHER_KIND =
  /\b(?:zip|post(?:al)?|area|country|error|status|source|qr|bar|tracking|booking|product|sort|tax|dress)[ -]?code|code (?:postal|of conduct)|c[oó]digo postal|kod pocztowy/gi;
/** A code in such a sentence is one to spend. */
const OFFER =
  /\d ?%|[$€£] ?\d+ off|promo|discount|coupon|voucher|\bgift|referral|checkout|free shipping|gutschein|rabat|korting|descuento|desconto|cup[oó][nm]|sconto|réduction|промо|скидк|优惠|クーポン|割引|쿠폰|할인/i;
/** Digits, perhaps in groups, or capitals and digits together. Not a part of a date, a time, a price or a longer word. */
const CANDIDATE =
  /(?<![A-Za-z\d#$€£¥+_/=]|[A-Za-z\d][-.,]|\d[: ]|[$€£¥#©] )(?:\d{3}[ -]\d{3}|\d{4}[ -]\d{4}|\d\d \d\d \d\d|[A-Z\d]{1,5}(?:-[A-Z\d]{3,8}){1,2}|[A-Z\d]{4,10})(?![A-Za-z\d%€_/@]|[-.,:][A-Za-z\d]| \d)/g;

/** What joins the word to its code, in "your code is 1234" and in "1234 is your code". "On" and "to" are also English. */
const IS = "(?:is|ist|lautet|est|es|è|é|är|er|(?<=koodi.*)on|(?<=kod .*)to|jest|это|هو)";
const POINTS_AT = new RegExp(`(?:(?:^| )${IS}|[:=是为為は는은]| [-–—])$`, "i");
const POINTS_BACK = new RegExp(`^(?:(?:${IS}|as|als|como|comme|come) |[是为為はが]|[-–—] )`, "i");
/** What comes just before or after a number that is something else. */
const LABELLED =
  /(?:\b(?:order|invoice|ticket|customer|reference|ref|id|no|n°|nr|call|phone|tel|ending)|n[uú]m(?:ber|mer|[eé]ro)|номер)\W{0,3}(?:is\W{0,2})?$/i;
const MEASURED = /^(?:sec|min|hour|day|usd|eur|gbp|[€$£年])/i;
const YEAR = /^(?:19|20)\d\d$/;
/** As in WELCOME10. */
const SLOGAN = /^[A-Z]{4,}\d+$/;

/**
 * The one-time code in a mail. It is undefined unless a word for one points at exactly one code. Digits that are
 * written in groups are joined.
 *
 * @example
 * await page.fill("#code", findCode(mail) ?? "");
 */
export function findCode({ subject, text }: Pick<Mail, "subject" | "text">): string | undefined {
  const sentences = `${subject}\n${text.slice(0, MOST_READ)}`
    .normalize("NFKC")
    .replace(WRITTEN_URL, " ")
    .replace(/\p{Default_Ignorable_Code_Point}|[*`"“”«»「」【】[\]]/gu, "")
    .replace(OTHER_KIND, "other")
    .split("\n")
    .map((line) => line.replace(/\s+/g, " ").trim())
    .filter((line) => line !== "" && !line.startsWith(">"))
    .flatMap((line) => line.split(/(?<=[.!?]) |(?<=。)(?=.)/));

  const codes = sentences.flatMap((sentence, at) => {
    const alone = standingAlone(sentence);
    if (!alone) return OFFER.test(sentence) ? [] : pointedAtIn(sentence);
    return isAnnounced(alone, sentences.slice(Math.max(at - REACH, 0), at), sentences[at + 1] ?? "") ? alone : [];
  });
  const [code, other] = new Set(codes.flatMap(joined));
  return other ? undefined : code;
}

function standingAlone(sentence: string): string | undefined {
  const bare = sentence.replace(/^[_ ]{1,4}|[_. ]{1,4}$/g, "");
  // A design may put each digit in a box of its own.
  return /^\d(?: \d){3,7}$/.test(bare) || bare.match(CANDIDATE)?.[0] === bare ? bare : undefined;
}

function isAnnounced(code: string, above: string[], below: string): boolean {
  const last = above.at(-1) ?? "";
  if (LABELLED.test(last.slice(-NEAR)) || above.some((sentence) => OFFER.test(sentence))) return false;
  if (CUE.test(last) && POINTS_AT.test(last)) return true;
  if (YEAR.test(code)) return false;
  // A few words with no punctuation are the number's own label, or a line of a postal address.
  const isLabel = !CUE.test(last) && !/[.,!?。]$/.test(last) && last.split(" ").length < 4;
  const near = isLabel ? [] : above;
  if (!isLabel || POINTS_BACK.test(below) || /^(?:this|the|enter|use) /i.test(below)) near.push(below);
  return near.some((sentence) => CUE.test(sentence)) && !(CUE.test(below) && OFFER.test(below));
}

function pointedAtIn(sentence: string): string[] {
  return [...sentence.matchAll(CANDIDATE)].flatMap(({ 0: found, index }) => {
    const before = sentence.slice(Math.max(index - NEAR, 0), index).trimEnd();
    const after = sentence.slice(index + found.length, index + NEAR).trimStart();
    if (LABELLED.test(before) || MEASURED.test(after)) return [];
    // After a comma, "is" has another subject.
    const clause = before.endsWith(":") ? before : before.slice(before.lastIndexOf(", ") + 1);
    if (CUE.test(clause) && POINTS_AT.test(clause)) return found;
    if (POINTS_BACK.test(after) && CUE.test(after) && !YEAR.test(found)) return found;
    const followsCue = before.split(CUE).at(-1) === "" && before !== "";
    return followsCue && !YEAR.test(found) && !SLOGAN.test(found) ? found : [];
  });
}

function joined(found: string): string[] {
  if (!/\d/.test(found)) return [];
  if (/[A-Z]/.test(found)) return [found];
  const digits = found.replace(/\D/g, "");
  return digits.length <= 8 ? [digits] : [];
}
