// Whether two forms of a text say the same, in any language.
import { KiB } from "../../lib/bytes.js";

/** Only so much of a text is compared. */
export const COMPARED = 128 * KiB;
const [SAMPLES, SAMPLE_LENGTH] = [40, 10];
const LONGEST_PLACEHOLDER = 600;

const LINK = /\b(?:https?|cid|mailto):\S+/gi;
const UNSEEN = /<(style|script|title)\b[^<>]*>[^<]*|<[^<>]*(?:>|$)|&[a-z]+;/gi;
/** Words that most languages borrow. */
const ABOUT_FORMAT = /html|\bmime\b|plain.?text/i;

/**
 * The letters and digits of a text, which stay the same however it is wrapped, quoted or marked up. Accented
 * ones are left out, since HTML may spell them as entities.
 */
export function lettersOf(text: string, isHtml = false): string {
  const start = text.slice(0, COMPARED);
  const seen = isHtml
    ? start.replace(UNSEEN, " ").replace(/&#(x?[\da-f]{1,6});/gi, (_, code) => String.fromCharCode(Number(`0${code}`)))
    : start;
  return seen
    .replace(LINK, "")
    .replace(/[^\p{L}\p{N}]+|[\xc0-\u024f]/gu, "")
    .toLowerCase();
}

/** How much of some letters is found among others, from 0 to 1. */
export function shareFound(letters: string, among: string): number {
  const count = Math.min(Math.max(Math.floor(letters.length / SAMPLE_LENGTH), 1), SAMPLES);
  const starts = Array.from({ length: count }, (_, index) => Math.floor((index * letters.length) / count));
  return starts.filter((start) => among.includes(letters.slice(start, start + SAMPLE_LENGTH))).length / count;
}

/**
 * What a plain text is to its HTML alternative. A short one that the HTML does not have is a `"placeholder"` if it
 * speaks of the format or only points elsewhere. Otherwise it is `"different"`, and either could be the message.
 */
export function compareForms(text: string, html: string): "same" | "placeholder" | "different" {
  if (text.length > 4 * LONGEST_PLACEHOLDER || !text.trim()) return "same";
  const [speaksOfFormat, hasLink] = [ABOUT_FORMAT.test(text), text.search(LINK) >= 0];
  if (!/[^\s.]/.test(text)) return lettersOf(html, true) ? "placeholder" : "same";
  if (!speaksOfFormat && !hasLink && html.includes(/\S.{0,40}/.exec(text)?.[0] ?? "")) return "same";

  const plain = lettersOf(text);
  if (plain.length > LONGEST_PLACEHOLDER) return "same";
  const marked = lettersOf(html, true);
  const share = plain === "" ? 0 : shareFound(plain, marked);
  if (marked === "" || share >= 0.5) return "same";
  const saysMore = marked.length >= Math.max(3 * plain.length, 60);
  if (speaksOfFormat || (hasLink && saysMore)) return "placeholder";
  const sharesNothing = share === 0 && plain.length >= 3 * SAMPLE_LENGTH && marked.length > SAMPLE_LENGTH;
  return sharesNothing || (saysMore && plain !== "") ? "different" : "same";
}
