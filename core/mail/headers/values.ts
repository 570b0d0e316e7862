import { addressParser } from "postal-mime";
import { fromBinaryString } from "../../lib/encoding.js";
import { type Address, toAddress } from "../address.js";
import { cleanText, decodeText, decodeUnlabelled } from "../charset.js";
import { decodeWords, escapeRawBytes, withUtf8Words } from "./encoded-words.js";
import { readClauses } from "./structured.js";

/** Turns a value that has one character per byte into text. Encoded words stay encoded. */
export function fromHeaderBytes(value: string, likelyCharset?: string): string {
  if (/[\x80-\xff]/.test(value)) {
    // A name is too short for detection, and this one, misread, would lose its last character as an escape.
    const charset = likelyCharset ?? (/[\x81-\x98]\\/.test(value) ? "shift_jis" : undefined);
    return decodeUnlabelled(fromBinaryString(escapeRawBytes(value)), charset);
  }
  // ISO-2022-JP. An escape at the very start was trimmed away with the blanks.
  return value.includes("\x1b") ? decodeText(fromBinaryString(value.replace(/^\$[B@]/, "\x1b$&"))) : value;
}

/** A header's value as a person would read it, on one line. */
export const readText = (value: string): string => cleanText(decodeWords(value)).replace(/[\r\n]/g, " ");

const [NAME, ADDRESS] = [
  String.raw`\w[\w.-]{0,40}(?: \w[\w.-]{0,40}){0,5}`,
  String.raw`\w[\w.+-]{0,63}@\w[\w.-]{0,99}\w`,
];
/** Most headers are of this form, which needs no parser. */
const ONE_PLAIN_ADDRESS = new RegExp(`^(?:(?:(${NAME}) |"(${NAME})" )?<(${ADDRESS})>|(${ADDRESS}))$`);

/** Groups give their members. An entry without an address is left out. */
export function readAddresses(value: string): Address[] {
  const plain = ONE_PLAIN_ADDRESS.exec(value);
  if (plain) return [toAddress(plain[3] ?? plain[4] ?? "", plain[1] ?? plain[2])];
  const text = withUtf8Words(cleanText(value));
  const list = parseAddresses(text);
  if (!list.some(({ address }) => address.endsWith(">"))) return list;
  // A quote that is never closed, or only after a backslash, takes the address into the name.
  return parseAddresses(text.replace(/\\(")(?=[^"]*$)|"(?=[^"]*$)/, "$1"));
}

const parseAddresses = (text: string): Address[] =>
  addressParser(text, { flatten: true }).flatMap(({ address, name }) =>
    address ? [toAddress(cleanText(address), cleanText(name))] : [],
  );

/** Message ids, without their angle brackets. Some programs leave those out. */
export function readIds(value: string): string[] {
  const text = readText(value);
  const bracketed = text.match(/<[^<>]*>/g)?.map((id) => id.replace(/[<>\s]/g, ""));
  if (bracketed) return bracketed.filter(Boolean);
  const words = text.split(/[<>\s,]+/).filter(Boolean);
  // Old programs write a phrase here, such as "Your message of Monday".
  return words.length > 1 ? words.filter((word) => word.includes("@")) : words;
}

const LONGEST_DATE = 200;
/** A name such as IST stands for several zones. RFC 5322 (4.3) says to take the time as UTC. */
const UNKNOWN_ZONE = /(?<=\d) (?!(?:UTC|GMT|[ECMP][SD]T)$)[A-Z]{3,5}$/;

export function readDate(value: string): Date | undefined {
  const written = value.slice(0, LONGEST_DATE);
  const words = /[("\\;\0]/.test(written) ? readClauses(written).flat() : written.trim().split(/[ \t]+/);
  const text = words.join(" ").replace(UNKNOWN_ZONE, "");
  // `Date` makes something of almost any text with a number in it, and guesses at 01/02/2026.
  if (!/\d:\d\d/.test(text) || !/jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|\d{4}-\d\d-\d\d/i.test(text)) {
    return undefined;
  }
  // Without a zone, `Date` would use that of the machine it runs on.
  const hasZone = /:\d\d.*(?:[+-]\d\d?(?::?\d\d)?\b|(?<![a-z])(?:z|utc?|gmt|[ecmp][sd]t)\b)/i.test(text);
  const date = new Date(hasZone ? text : `${text.replace(/(?<=\d)T(?=\d)/, " ")} +0000`);
  // Any other year is a mistake, and some would fail in a database.
  return date.getUTCFullYear() >= 1900 && date.getUTCFullYear() <= 9999 ? date : undefined;
}
