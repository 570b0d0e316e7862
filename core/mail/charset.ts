import { fromUtf8, KiB } from "../lib/bytes.js";
import { inSteps } from "../lib/text.js";
import { detectCharset } from "./charsets/detect.js";
import { charsetOfLabel } from "./charsets/labels.js";
import { decoders } from "./charsets/libraries.cjs";
import { decodeUtf7 } from "./charsets/utf7.js";

/** What Windows-1252 has at 0x80 to 0x9F, where ISO 8859-1 has control codes that nobody writes. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
const UNCLEAN = /\0+|[\x80-\x9f]/g;

/**
 * Every string of a `Mail` passes through here. NULs go, because they break database inserts. Curly quotes and the
 * euro sign come back, because some versions of Node decode Windows-1252 as ISO 8859-1.
 */
export function cleanText(text: string): string {
  if (text.search(UNCLEAN) < 0) return text;
  const restore = (found: string): string => WINDOWS_1252.charAt(found.charCodeAt(0) - 0x80);
  return inSteps(text)
    .map((step) => step.replace(UNCLEAN, restore))
    .join("");
}

/** A short text in a legacy charset can be valid UTF-8 by chance, but then does not read like this. */
const READS_AS_UTF8 = {
  multiByte: /[\u0800-\uffff]{2}|[\u0400-\u04ff]{5}/,
  singleByte: /[\xa0-\uffff]{3}|[\u2000-\uffff]|[a-z\d][\xa0-\u024f]|[\xa0-\u024f][a-z\d]/i,
};

/** Between two ASCII characters: an accented letter, a sign, or several letters of any script, all undamaged. */
const SOUND_RUN = /(?<![\x80-\uffff])(?:[\xa0-\u017f\u2000-\u2bff]|[\xa0-\ufffc]{2,})(?![\x80-\uffff])/g;

const latin1 = new TextDecoder("windows-1252");

export const isDamaged = (text: string): boolean => text.includes("\ufffd");

/** Takes a charset's standard name. A byte that cannot be decoded becomes U+FFFD. */
export const decodeAs = (bytes: Uint8Array, charset: string): string =>
  (charset === "windows-1252" ? latin1 : new (decoders().TextDecoder)(charset)).decode(bytes);

/**
 * Decodes bytes as their label says. Where that is missing or cannot be right, `likelyCharset` is tried, which is a
 * label from elsewhere in the message, and then `detect` decides.
 */
export function decodeText(bytes: Uint8Array, label = "", likelyCharset?: string, detect = detectCharset): string {
  if (/utf.?7$/i.test(label) && bytes.every((byte) => byte < 0x80)) return decodeUtf7(bytes);
  if (/^utf.?16/i.test(label)) return decoders().legacyHookDecode(bytes, /be$/i.test(label) ? "utf-16be" : "utf-16le");

  const asUtf8 = fromUtf8(bytes);
  const damage = utf8Damage(bytes, asUtf8);
  if (damage === "none" && asUtf8.length === bytes.length) return decodeSevenBit(bytes, asUtf8, label);

  const charset = charsetOfLabel(label) ?? "utf-8";
  if (damage === "none" && isUtf8Despite(charset, bytes, asUtf8)) return asUtf8;
  if (charset !== "utf-8") {
    const text = decodeAs(bytes, charset);
    if (damage === "none" && isDamaged(text)) return asUtf8;
    // Japanese programs that send eight bits often go on saying seven.
    if (charset !== "iso-2022-jp") return text;
  } else if (damage === "slight" && label) return asUtf8;

  const likely = charsetOfLabel(likelyCharset);
  const text = likely && !likely.startsWith("utf") ? decodeAs(bytes, likely) : undefined;
  if (text !== undefined && !isDamaged(text)) return text;
  return damage === "slight" ? asUtf8 : decodeAs(bytes, detect(bytes));
}

/** Decodes bytes that have no place for a label, such as those of a header. */
export const decodeUnlabelled = (bytes: Uint8Array, likelyCharset?: string): string =>
  decodeText(bytes, "", likelyCharset);

/** Programs that know nothing of charsets say Latin-1 whatever they send, and others may say what they once sent. */
function isUtf8Despite(charset: string, bytes: Uint8Array, asUtf8: string): boolean {
  if (charset === "utf-8" || charset === "windows-1252" || (bytes[0] === 0xef && bytes[1] === 0xbb)) return true;
  return READS_AS_UTF8[/^(?:gb|big5|euc|shift)/.test(charset) ? "multiByte" : "singleByte"].test(asUtf8);
}

/** `"slight"` is UTF-8 with a cut character or a footer in another charset. `"heavy"` is no UTF-8 at all. */
function utf8Damage(bytes: Uint8Array, asUtf8: string): "none" | "slight" | "heavy" {
  if (!isDamaged(asUtf8)) return "none";
  let [bad, high] = [0, 0];
  for (let at = 0; at < asUtf8.length; at++) if (asUtf8.charCodeAt(at) === 0xfffd) bad++;
  for (let at = 0; at < bytes.length; at++) {
    if ((bytes[at] as number) > 0x7f) high++;
    // The sender's own U+FFFD is no damage.
    if (bytes[at] === 0xef && bytes[at + 1] === 0xbf && bytes[at + 2] === 0xbd) bad--;
  }
  if (bad === 0) return "none";
  // A legacy charset makes whole characters by chance, but they are few, and seldom fill a word.
  let sound = 0;
  for (const [run] of asUtf8.slice(0, 64 * KiB).matchAll(SOUND_RUN)) sound += run.length;
  return 3 * bad <= high || bad <= 10 * sound ? "slight" : "heavy";
}

/** The ISO 2022 charsets are made of ASCII, and announce themselves with an escape. */
function decodeSevenBit(bytes: Uint8Array, ascii: string, label: string): string {
  if (!ascii.includes("\x1b")) return ascii;
  if (/2022.?jp|5022/i.test(label) || ["$B", "$@", "(I"].some((shift) => ascii.includes(`\x1b${shift}`))) {
    return decodeAs(bytes, "iso-2022-jp");
  }
  // No decoder has the Korean and Chinese ones.
  return /2022/.test(label) ? `${ascii}\ufffd` : ascii;
}
