import { fromUtf8 } from "../lib/bytes.js";
import { inSteps } from "../lib/text.js";
import { decoderFor } from "./charsets/codecs.js";
import { likelyCharsets } from "./charsets/guess.js";
import { decodeMixedUtf8 } from "./charsets/mixed-utf8.js";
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

/** Programs that know nothing of charsets write one of these, whatever they send. */
const DEFAULT_LABEL = /^(?:|utf-?8|(?:us-)?ascii|iso-8859-1|windows-1252)$/i;
const MULTI_BYTE = /^(?:gb|big5|euc|shift)/;
/** A short text in a legacy charset can be valid UTF-8 by chance, but then does not read like this. */
const READS_AS_UTF8 = {
  multiByte: /[\u0800-\uffff]{2}|[\u0400-\u04ff]{5}/,
  singleByte: /[\xa0-\uffff]{3}|[\u2000-\uffff]|[a-z\d][\xa0-\u024f]|[\xa0-\u024f][a-z\d]/i,
};

const strictUtf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: false });

/** Decodes bytes as their label says, unless they are plainly something else. `likelyCharset` is for want of one. */
export function decodeText(bytes: Uint8Array, label = "", likelyCharset?: string): string {
  if (/utf.?7$/i.test(label) && bytes.every((byte) => byte < 0x80)) return decodeUtf7(bytes);
  const utf16 = utf16Order(bytes, label);
  if (utf16) return decodeAs(bytes, utf16);

  const asUtf8 = decodeUtf8(bytes);
  if (asUtf8?.length === bytes.length) return decodeSevenBit(bytes, asUtf8, label);
  if (asUtf8 !== undefined && (hasUtf8Mark(bytes) || DEFAULT_LABEL.test(label))) return asUtf8;

  const decoder = label ? decoderFor(label) : undefined;
  if (!decoder || decoder.encoding === "utf-8") return asUtf8 ?? decodeLegacy(bytes, likelyCharset);
  const pattern = READS_AS_UTF8[MULTI_BYTE.test(decoder.encoding) ? "multiByte" : "singleByte"];
  if (asUtf8 !== undefined && pattern.test(asUtf8)) return asUtf8;
  const text = decoder.decode(bytes);
  if (!isDamaged(text)) return text;
  // Japanese programs that send eight bits often go on saying seven. In other text, a bad byte costs that byte only.
  return asUtf8 ?? (decoder.encoding === "iso-2022-jp" ? decodeLegacy(bytes) : text);
}

/** Decodes bytes that carry no label: as UTF-8 if they are, else in the likely charset, else as they look. */
export const decodeUnlabelled = (bytes: Uint8Array, likelyCharset?: string): string =>
  decodeUtf8(bytes) ?? decodeLegacy(bytes, likelyCharset);

function decodeLegacy(bytes: Uint8Array, likelyCharset?: string): string {
  const decodeWhole = (charset = ""): string | undefined => {
    const text = /^$|utf/i.test(charset) ? undefined : decoderFor(charset)?.decode(bytes);
    return text === undefined || isDamaged(text) ? undefined : text;
  };
  let text = decodeWhole(likelyCharset);
  for (const charset of text === undefined ? likelyCharsets(bytes) : []) text ??= decodeWhole(charset);
  return text ?? decodeMixedUtf8(bytes) ?? decodeAs(bytes, "windows-1252");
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

const hasUtf8Mark = (bytes: Uint8Array): boolean => bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;

function utf16Order(bytes: Uint8Array, label: string): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const order = /^utf.?16(be)?/i.exec(label);
  return order ? `utf-16${order[1] ?? "le"}` : undefined;
}

function decodeUtf8(bytes: Uint8Array): string | undefined {
  const text = fromUtf8(bytes);
  if (!isDamaged(text)) return text;
  // Throwing is slow, so the strict decoder is asked only if the bytes may themselves spell U+FFFD.
  if (!bytes.some((byte, at) => byte === 0xef && bytes[at + 1] === 0xbf && bytes[at + 2] === 0xbd)) return undefined;
  try {
    return strictUtf8.decode(bytes);
  } catch {
    return undefined;
  }
}

const decodeAs = (bytes: Uint8Array, charset: string): string => decoderFor(charset)?.decode(bytes) ?? "\ufffd";

export const isDamaged = (text: string): boolean => text.includes("\ufffd");
