import { addressParser, decodeWords } from "postal-mime";
import { type Address, toAddress } from "../address.js";
import { cleanText, decodeUnlabelled } from "../charset.js";
import { escapeSeparators, makeJoinable } from "./encoded-words.js";
import { readClauses } from "./structured.js";

/** Turns a value that has one character per byte into text. Encoded words stay as they are. */
export function fromHeaderBytes(value: string, likelyCharset?: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  const bytes = new Uint8Array(value.length).map((_, index) => value.charCodeAt(index));
  return decodeUnlabelled(bytes, likelyCharset);
}

/** A header's value as a person would read it, on one line. */
export const readText = (value: string): string =>
  cleanText(value.includes("=?") ? decode(value) : value).replaceAll("\r", " ");

function decode(value: string): string {
  const text = decodeWords(value);
  return text.includes("\ufffd") ? decodeWords(makeJoinable(value)) : text;
}

/** Groups give their members. An entry without an address is left out. */
export function readAddresses(value: string): Address[] {
  const text = escapeSeparators(cleanText(value));
  const list = parseAddresses(text);
  // A quote that is never closed takes the address into the name.
  if (list.some(({ address }) => address.endsWith(">"))) return parseAddresses(text.replace(/"(?=[^"]*$)/, ""));
  return list.some(({ name }) => name.includes("\ufffd")) ? parseAddresses(makeJoinable(text)) : list;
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
  const text = readClauses(value.slice(0, LONGEST_DATE)).flat().join(" ").replace(UNKNOWN_ZONE, "");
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
