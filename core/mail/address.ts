import { oneLine } from "../lib/text.js";

/** The SMTP envelope. `from` is empty for the null sender, which bounces use. */
export interface Envelope {
  from: string;
  to: string;
}

/** `Ada <ada+notes@example.com>` has the name `Ada`, the local part `ada` and the tag `notes`. */
export interface Address {
  /** Empty when there is none. */
  name: string;
  address: string;
  /** The part before the `@`, without its `+tag`. */
  local: string;
  /** Empty when there is none. */
  tag: string;
  /** In lower case. */
  domain: string;
}

export function toAddress(address: string, name = ""): Address {
  const at = address.lastIndexOf("@");
  const mailbox = at < 0 ? address : address.slice(0, at);
  // A leading plus belongs to the name, as in a phone number.
  const plus = mailbox.indexOf("+", 1);
  return {
    name,
    address,
    local: plus < 0 ? mailbox : mailbox.slice(0, plus),
    tag: plus < 0 ? "" : mailbox.slice(plus + 1),
    domain: at < 0 ? "" : address.slice(at + 1).toLowerCase(),
  };
}

const LONGEST_LABEL = 63;

function asciiLabel(label: string): string {
  // Punycode takes quadratic time, and nothing longer is a real label.
  if (label.length > LONGEST_LABEL || !/[^ -~]/.test(label) || /[*:/?#@\\]/.test(label)) return label;
  try {
    return new URL(`http://${label}.example`).hostname.slice(0, -".example".length);
  } catch {
    return label;
  }
}

/** A domain as DNS has it: lower case, in Punycode, with no final dot. */
export function canonicalDomain(domain: string): string {
  const lower = domain.trim().toLowerCase().replace(/\.$/, "");
  return /[^ -~]/.test(lower) && lower.length <= 255 ? lower.split(".").map(asciiLabel).join(".") : lower;
}

/** The form in which addresses are compared. */
export function canonicalAddress(address: string): string {
  const at = address.lastIndexOf("@");
  if (at < 0) return address.toLowerCase();
  return `${address.slice(0, at).toLowerCase()}@${canonicalDomain(address.slice(at + 1))}`;
}

/** The address in what a person typed or pasted, such as ` Support <Help@Example.com> `. */
export function bareAddress(typed: string): string {
  const text = typed.trim();
  const inner = text.endsWith(">") ? text.slice(text.lastIndexOf("<") + 1, -1) : text;
  return inner.trim().replace(/^mailto:/i, "");
}

/** The name in the same, without its quotes. Empty when there is none. */
export function displayName(typed: string): string {
  const text = typed.trim();
  const name = text.endsWith(">") ? text.slice(0, Math.max(text.lastIndexOf("<"), 0)).trim() : "";
  return /^"((?:[^"\\]|\\.)*)"$/s.exec(name)?.[1]?.replace(/\\(.)/gs, "$1") ?? name;
}

/** `Ada <ada@example.com>`, on one line. The name is quoted only if it has to be. */
export function formatAddress({ name = "", address }: { name?: string | undefined; address: string }): string {
  const phrase = oneLine(name);
  return phrase
    ? `${/["(),.:;<>@[\\\]]/.test(phrase) ? quoted(phrase) : phrase} <${oneLine(address)}>`
    : oneLine(address);
}

export const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

const LONGEST_ADDRESS = 254;
const ADDRESS = /^(?:[^\s\p{C}"(),:;<>@[\\\]]+|"[ !#-;=?-[\]-~]+")@(?:[\w-]+(?:\.[\w-]+)*|\[[\w.:]+\])$/u;

/** Whether this is exactly one address, with no name, that SMTP can carry. */
export const isAddress = (text: string): boolean =>
  text.length <= LONGEST_ADDRESS && ADDRESS.test(canonicalAddress(text));

const UNATTENDED =
  /^(?:mailer-daemon|listserv|majordomo|bounces?)$|^owner-|-(?:request|owner|bounces)$|(?<![a-z])(?:no|do[-_.]?not)[-_.]?reply(?![a-z])/i;

/** Whether an address belongs to a program, so that no person writes from it or reads its mail. */
export const isUnattended = (address: string): boolean => UNATTENDED.test(toAddress(address).local);

export const isWithin = (domain: string, parent: string): boolean => `.${domain}`.endsWith(`.${parent}`);

/** Addresses with the same identity are one person's, for a search or an erasure. */
export const identityOf = (address: string): string => canonicalAddress(address).normalize("NFC");
