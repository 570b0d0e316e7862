// The `name=value;` lists in signatures and key records (RFC 6376, 3.2).
import { canonicalDomain } from "../mail/address.js";

export type Tags = ReadonlyMap<string, string>;

/** DKIM defines 14. */
const MAX_TAGS = 50;

/** A list that is malformed or too long, or repeats a tag, has none. */
export function readTags(list: string): Tags {
  const tags = new Map<string, string>();
  for (const entry of list
    .trim()
    .replace(/;$/, "")
    .split(";", MAX_TAGS + 1)) {
    const [, name, value = ""] = /^\s*([a-z]\w*)\s*=(.*)$/is.exec(entry) ?? [];
    if (!name || tags.has(name) || tags.size === MAX_TAGS) return new Map();
    tags.set(name, value.trim());
  }
  return tags;
}

/** The items of a value such as `From : To`, in lower case. */
export const itemsOf = (value: string): string[] => value.split(":").map((item) => item.trim().toLowerCase());

/** A name as DNS has it. Empty unless it is one, so that nothing else reaches a resolver, a log or a page. */
export function dnsName(text = ""): string {
  const name = canonicalDomain(text);
  return name.length <= 253 && /^[\w-]{1,63}(?:\.[\w-]{1,63})*$/.test(name) ? name : "";
}

export const lastLabels = (domain: string, count: number): string => domain.split(".").slice(-count).join(".");
