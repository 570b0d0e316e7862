import { oneLine } from "../lib/text.js";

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
