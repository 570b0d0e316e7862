import { inSteps } from "../lib/text.js";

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

/** Decodes bytes that carry no label: as UTF-8 if they are, else in the likely charset, else as Windows-1252. */
export function decodeUnlabelled(bytes: Uint8Array, likelyCharset?: string): string {
  return (
    decodeStrictly(bytes, "utf-8") ??
    (likelyCharset ? decodeStrictly(bytes, likelyCharset) : undefined) ??
    new TextDecoder("windows-1252").decode(bytes)
  );
}

/** Decodes bytes in the charset that their label names, if it is known. */
export function decodeText(bytes: Uint8Array, label?: string): string {
  try {
    return label ? new TextDecoder(label).decode(bytes) : decodeUnlabelled(bytes);
  } catch {
    return decodeUnlabelled(bytes);
  }
}

function decodeStrictly(bytes: Uint8Array, charset: string): string | undefined {
  try {
    return new TextDecoder(charset, { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    return undefined;
  }
}
