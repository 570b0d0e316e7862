import { type Address, toAddress } from "../../mail/address.js";

/** Room for a few hundred recipients. */
const LONGEST_LIST = 16_384;
const ADDRESS =
  /(?<![^\s<>[\]():;,"'])[^\s<>[\]():;,"'@][^\s<>[\]():;,"@]{0,63}@[\p{L}\d-]{1,63}(?:\.[\p{L}\d-]{1,63}){1,8}/gu;

/**
 * The addresses in a line that was written for people, and so follows no standard: `Doe, Ada [mailto:ada@example.org]`,
 * or `ada@example.org <ada@example.org<mailto:ada@example.org>>; Bo <bo@example.org>`.
 */
export function readWrittenAddresses(written: string): Address[] {
  const text = written.slice(0, LONGEST_LIST);
  const found = new Map<string, Address>();
  let nameStart = 0;
  for (const { 0: address, index } of text.matchAll(ADDRESS)) {
    const before = text.slice(nameStart, index);
    const name = before
      .slice(before.lastIndexOf(";") + 1)
      .replace(/(?:mailto|smtp):$/i, "")
      .replace(/^[\s>\]),"'*]+|(?<![\s<[("'*])[\s<[("'*]+$/g, "");
    if (!found.has(address.toLowerCase()))
      found.set(address.toLowerCase(), toAddress(address, /^[<[(]$/.test(name) ? "" : name));
    nameStart = index + address.length;
  }
  return [...found.values()];
}
