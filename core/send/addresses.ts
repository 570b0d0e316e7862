import { PosternError } from "../lib/errors.js";
import { oneLine, truncate } from "../lib/text.js";
import { bareAddress, canonicalDomain, displayName, isAddress } from "../mail/address.js";

/** `ada@example.com`, `Ada <ada@example.com>`, or an object such as `mail.from`. */
export type AddressInput = string | { address: string; name?: string | undefined };

export interface NamedAddress {
  /** Empty when there is none. */
  name: string;
  address: string;
}

/** Undefined unless the input is exactly one address that mail can be sent to. */
export function parseAddress(input: AddressInput): NamedAddress | undefined {
  const { name, address: typed } = (typeof input === "string" ? splitName(input.trim()) : input) ?? {};
  if (typeof typed !== "string") return undefined;
  const at = typed.lastIndexOf("@") + 1;
  const address = typed.slice(0, at).trimStart() + canonicalDomain(typed.slice(at));
  return isAddress(address) ? { name: oneLine(name ?? ""), address } : undefined;
}

function splitName(text: string): NamedAddress | undefined {
  const name = displayName(text);
  const isQuoted = text.startsWith('"') && !text.startsWith(name);
  // Read as one name and one address, a list would reach only its last member.
  if (!isQuoted && /[,;>]/.test(name.slice(name.indexOf("@") + 1 || name.length))) return undefined;
  return { name, address: bareAddress(text) };
}

export function requireAddress(input: AddressInput, field: string): NamedAddress {
  const parsed = parseAddress(input);
  if (parsed) return parsed;
  const given = truncate(oneLine(JSON.stringify(input) ?? "nothing"), 100);
  throw new PosternError("validation", `\`${field}\` needs an email address, but has ${given}.`, {
    hint: 'Write "ada@example.com", "Ada <ada@example.com>" or { name, address }. Several go in an array.',
  });
}
