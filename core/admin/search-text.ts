import { oneLine } from "../lib/text.js";
import { canonicalAddress, canonicalDomain } from "../mail/address.js";

/** The form in which a search compares text: what looks the same to a reader, in any case, comes out the same. */
export function fold(text: string): string {
  const plain = /[^ -~]/.test(text) ? foldUnicode(oneLine(text)) : text.toLowerCase();
  return plain.replace(/\s+/g, " ").trim();
}

const foldUnicode = (text: string): string =>
  text
    .replace(/\p{Default_Ignorable_Code_Point}/gu, "")
    .normalize("NFKD")
    // There and back, so that ẞ, ß and SS meet, and so do ı and i.
    .toLowerCase()
    .toUpperCase()
    .toLowerCase()
    .replaceAll("i\u0307", "i")
    .replaceAll("ς", "σ")
    .normalize("NFC");

/** An international domain is also spelt in Punycode, and what is typed may differ in that from what is stored. */
export function spellingsOf(text: string): string[] {
  if (!/[^ -~]/.test(text)) return [text];
  const inPunycode = text.includes("@") ? canonicalAddress(text) : canonicalDomain(text);
  return inPunycode.includes("xn--") ? [text, inPunycode] : [text];
}

const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', "#39": "'", "#x27": "'", nbsp: " " }));
/** An answer is kept only in part, so any of these may lack its end. */
const MARKUP = /<!--.*?(?:-->|$)|<(style|script)\b.*?(?:<\/\1>|$)|<[!?/a-z][^<>]*(?:>|$)/gis;

/** An app's answer as a list shows it. Of an error page, that is its words. */
export function answerText(answer: string): string {
  if (!/^\s*<[!?a-z][^@>]*(?:>|$)/i.test(answer)) return oneLine(answer);
  const words = answer.replace(MARKUP, " ").replace(/&(#?\w+);/g, (entity, name) => ENTITIES.get(name) ?? entity);
  return oneLine(words).replace(/\s+/g, " ");
}
