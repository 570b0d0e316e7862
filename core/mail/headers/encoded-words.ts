// Encoded words (RFC 2047), with the mistakes that mail programs commonly make in them.
import { concat, utf8 } from "../../lib/bytes.js";
import { base64, fromBase64, unescapeBytes } from "../../lib/encoding.js";
import { decodeText, isDamaged } from "../charset.js";
import { detectCharset } from "../charsets/detect.js";

const WORD = /=\?([^?\s]+)\?([bq])\?([^?]*)\?=/gi;
/** In a list of addresses, a word that takes in an address or a quote, or is part of an address, is the parser's. */
const WORD_IN_NAME = /=\?([^?\s<>@",]+)\?([bq])\?([^?<>@"]*)\?=(?![^\s<>,"]{0,64}@)/gi;

interface Word {
  isQ: boolean;
  encoded: string;
}

type Decode = (bytes: Uint8Array, label: string) => string;

export const decodeWords = (value: string): string => replaceWords(value, WORD, (text) => text);

/** Writes each name again as one sound word, which an address parser can neither misread nor cut at a bare comma. */
export const withUtf8Words = (value: string): string =>
  replaceWords(value, WORD_IN_NAME, (text) => `=?utf-8?b?${base64(utf8(text))}?=`);

/** A raw byte inside a word is in the word's charset, whatever the rest of the header is in. */
export const escapeRawBytes = (value: string): string =>
  value.replace(WORD, (word, _, encoding: string) =>
    /q/i.test(encoding) ? word.replace(/[\x80-\xff]/g, (byte) => `=${byte.charCodeAt(0).toString(16)}`) : word,
  );

/** Words with only blanks between them are one text. */
function replaceWords(value: string, pattern: RegExp, write: (text: string) => string): string {
  if (!value.includes("=?")) return value;
  let [result, text, charset, at] = ["", "", "", 0];
  let run: Word[] = [];
  // Detection is slow, and a header may have thousands of words with a wrong label.
  let detected: string | undefined;
  const decode: Decode = (bytes, label) =>
    decodeText(bytes, label, undefined, () => {
      detected ??= detectCharset(bytes);
      return detected;
    });

  for (const { 0: word, 1: label = "", 2: encoding = "", 3: encoded = "", index } of value.matchAll(pattern)) {
    const between = value.slice(at, index);
    const isAdjacent = at > 0 && /^[ \t\r\n]*$/.test(between);
    // A language may follow the charset (RFC 2231).
    const next = label.replace(/\*.*/, "").toLowerCase();
    if (!isAdjacent || next !== charset) [text, run] = [text + decodeRun(run, charset, decode), []];
    if (!isAdjacent) [result, text] = [result + (at > 0 ? write(text) : "") + between, ""];
    const last = run.at(-1);
    const isQ = /q/i.test(encoding);
    // Even an escape may be split between two words.
    if (isQ && last?.isQ && /=[\da-f]?$/i.test(last.encoded.slice(-2)) && last.encoded.length < 1000)
      last.encoded += encoded;
    else run.push({ isQ, encoded });
    [charset, at] = [next, index + word.length];
  }
  return at > 0 ? result + write(text + decodeRun(run, charset, decode)) + value.slice(at) : value;
}

/** A character may be split between two words. But in a charset that shifts, each word may also start afresh. */
function decodeRun(words: readonly Word[], charset: string, decode: Decode): string {
  const run = words.map(({ isQ, encoded }) => (isQ ? fromQ(encoded) : fromB(encoded)));
  const apart = (): string => run.map((bytes) => decode(bytes, charset)).join("");
  const joined = /utf.?7/.test(charset) ? apart() : decode(concat(run), charset).replaceAll("\ufeff", "");
  const other = run.length > 1 && isDamaged(joined) ? apart() : joined;
  const damage = (text: string): number => text.split("\ufffd").length;
  return (damage(other) < damage(joined) ? other : joined).replace(/[\r\n]+/g, " ");
}

const fromQ = (text: string): Uint8Array =>
  unescapeBytes(utf8(text.replace(/=\s+(?=[\da-f])/gi, "=").replace(/[_\s]/g, " ")), "=");

function fromB(text: string): Uint8Array {
  const digits = text.replace(/[^a-z\d+/]+/gi, "");
  return fromBase64(digits.length % 4 === 1 ? digits.slice(0, -1) : digits) ?? new Uint8Array();
}
