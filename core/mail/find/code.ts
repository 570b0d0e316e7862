import type { Mail } from "../mail.js";
import { WRITTEN_URL } from "./links.js";

/** A sign-up mail says it early. */
const MOST_READ = 20_000;
/** How many lines above a code that stands alone may announce it. */
const REACH = 3;

/** A word for a one-time code. German, Dutch and the Nordic languages join it to the word before. */
const CUE =
  /(?:code|kode?|koodi|c[oó]digo|codice|(?:one.time|temporary) password|einmalpasswort|\bpin|\botp|\btoken)(?![a-z])|код|[验驗認认][证證証][码碼]|コード|認証番号|인증\s?(?:번호|코드)/i;
/** The same words, for codes of other kinds. */
const OTHER_KIND =
  /\b(?:zip|post(?:al)?|area|country|promo(?:tion(?:al)?)?|discount|coupon|voucher|gift|referral|error|status|source|qr|bar|tracking|booking|product|sort|tax|dress|gutschein|rabatt)[ -]?code|code (?:postal|promo|of conduct)|c[oó]digo (?:postal|promocional)/gi;
/** Digits, perhaps in groups, or capitals and digits together. Not a part of a date, a time, a price or a longer word. */
const CANDIDATE =
  /(?<![A-Za-z\d#$€£¥+_/=]|[A-Za-z\d][-.,]|\d[: ]|[$€£¥#©] )(?:\d{3}[ -]\d{3}|\d{4}[ -]\d{4}|[A-Z\d]{1,5}(?:-[A-Z\d]{3,8}){1,2}|[A-Z\d]{4,10})(?![A-Za-z\d%€_/@]|[-.,:][A-Za-z\d]| \d)/g;
/** What comes just before or after a number that is something else. */
const LABELLED =
  /\b(?:order|invoice|ticket|account|customer|reference|ref|id|no|number|call|phone|tel|in|of|since|suite|box)\W{0,3}$/i;
const MEASURED = /^ ?(?:sec|min|hour|day|usd|eur|gbp|[€$£年])/i;

/**
 * The one-time code in a mail. It is undefined unless exactly one code stands near a word for one. Digits that are
 * written in groups are joined.
 *
 * @example
 * await page.fill("#code", findCode(mail) ?? "");
 */
export function findCode({ subject, text }: Pick<Mail, "subject" | "text">): string | undefined {
  const lines = `${subject}\n${text.slice(0, MOST_READ)}`
    .replace(/\p{Default_Ignorable_Code_Point}/gu, "")
    .replace(WRITTEN_URL, " ")
    .replace(OTHER_KIND, " ")
    .split("\n")
    .map((line) => line.replace(/\s+/g, " ").trim())
    .filter((line) => line !== "" && !line.startsWith(">"));

  const codes = lines.flatMap((line, at) => {
    const alone = standingAlone(line);
    if (alone) return lines.slice(Math.max(at - REACH, 0), at + 2).some((near) => CUE.test(near)) ? alone : [];
    return line
      .split(/(?<=[.!?]) |。/)
      .filter((sentence) => CUE.test(sentence))
      .flatMap(candidatesIn);
  });
  return new Set(codes).size === 1 ? codes[0] : undefined;
}

function standingAlone(line: string): string | undefined {
  const bare = line.replace(/^[*_`"[ ]{1,4}|[*_`"\]. ]{1,4}$/g, "");
  // A design may put each digit in a box of its own.
  if (/^\d(?: \d){3,7}$/.test(bare)) return bare.replaceAll(" ", "");
  return bare.match(CANDIDATE)?.[0] === bare ? candidatesIn(bare)[0] : undefined;
}

function candidatesIn(sentence: string): string[] {
  return [...sentence.matchAll(CANDIDATE)].flatMap(({ 0: found, index }) => {
    const [before, after] = [sentence.slice(Math.max(index - 16, 0), index), sentence.slice(index + found.length)];
    // A year can be a code, but only where the sentence points straight at it.
    const isYear = /^(?:19|20)\d\d$/.test(found) && before !== "" && !/(?:\bis|[:：]) ?$/.test(before);
    if (!/\d/.test(found) || isYear || LABELLED.test(before) || MEASURED.test(after)) return [];
    if (/[A-Z]/.test(found)) return found;
    const digits = found.replace(/\D/g, "");
    return digits.length <= 8 ? digits : [];
  });
}
