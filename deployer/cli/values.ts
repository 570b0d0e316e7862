// Reads what was typed after a flag.
import { isIP } from "node:net";
import { InvalidArgumentError } from "commander";
import { timeOfAge, UNIT_MS } from "../stored/age.js";

const RESULTS = ["pass", "fail", "softfail", "neutral", "none", "temperror", "permerror"];
/** For the help of a flag that takes a time. */
export const TIME_FORMS = "2026-12-24T10:00Z, or an age such as 30m, 2h, 7d";

/** For a flag that may be repeated. */
export const collect = (value: string, earlier?: string[]): string[] => [...(earlier || []), value];

const numberLike =
  (form: RegExp, what: string) =>
  (text: string): number => {
    if (form.test(text)) return Number(text);
    throw new InvalidArgumentError(`It must be ${what}.`);
  };

export const parseCount = numberLike(/^[1-9]\d{0,8}$/, "a whole number above 0");
export const parseWholeNumber = numberLike(/^\d{1,9}$/, "a whole number");
export const parseWholeSeconds = numberLike(/^[1-9]\d{0,3}$/, "a whole number of seconds, from 1 to 9999");
export const parseSeconds = numberLike(/^\d{1,6}(?:\.\d+)?$/, "a number of seconds");
export const parseScore = numberLike(/^-?\d+(?:\.\d+)?$/, "a number");

export function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("It must be a port, from 1 to 65535, or 0 for any free one.");
}

/** Gives seconds. */
export function parseLifetime(text: string): number | "never" {
  const [, count, unit] = /^([1-9]\d{0,8})([smhd])$/.exec(text) ?? [];
  if (count) return (Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS]) / 1000;
  if (text === "never") return text;
  throw new InvalidArgumentError('It must be a length of time, such as 90s, 30m, 2h or 7d, or "never".');
}

export function parseTime(text: string): string {
  const time = Date.parse(timeOfAge(text) ?? (/^\d{4}-/.test(text) ? text : ""));
  if (!Number.isNaN(time)) return new Date(Math.max(time, 0)).toISOString();
  throw new InvalidArgumentError("It must be a time, such as 2026-12-24T10:00Z, or an age, such as 30m, 2h or 7d.");
}

export function parseLabel(text: string): string {
  const label = text.toLowerCase().replace(/\.workers\.dev$/, "");
  if (/^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/.test(label)) return label;
  throw new InvalidArgumentError("It must be letters, digits and hyphens, such as acme.");
}

export function parseResult(text: string): string {
  if (RESULTS.includes(text.toLowerCase())) return text.toLowerCase();
  throw new InvalidArgumentError(`It must be one of ${RESULTS.join(", ")}.`);
}

export function parseIp(text: string): string {
  if (isIP(text)) return text;
  throw new InvalidArgumentError("It must be an IPv4 or IPv6 address.");
}
