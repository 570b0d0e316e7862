import { KiB } from "../../core/lib/bytes.js";
import { truncate } from "../../core/lib/text.js";
import { type Address, canonicalAddress } from "../../core/mail/address.js";
import type { HeaderField } from "../../core/mail/headers/block.js";
import { fromHeaderBytes, readAddresses } from "../../core/mail/headers/values.js";

/** Room for some 700 people with their names. It bounds the work at the edge, and the size of a record. */
const MOST_READ = 32 * KiB;
const LONGEST_NAME = 500;

/** Who is in From, Reply-To, To and Cc, with a list for each. */
export function addressesIn(fields: readonly HeaderField[], charset?: string): Address[][] {
  return ["from", "reply-to", "to", "cc"].map((header) => {
    const values = fields.filter(({ name }) => name.toLowerCase() === header).map(({ value }) => value);
    let room = MOST_READ;
    return values.flatMap((value) => {
      const start = value.slice(0, room);
      room -= start.length;
      return start ? readAddresses(fromHeaderBytes(start, charset)) : [];
    });
  });
}

/** The columns that say who is in a message's headers. */
export function peopleIn(fields: readonly HeaderField[], charset?: string): { author_name: string; people: string } {
  const [authors = [], ...others] = addressesIn(fields, charset);
  const addresses = [authors, ...others].flat().map(({ address }) => canonicalAddress(address));
  return { author_name: truncate(authors[0]?.name ?? "", LONGEST_NAME), people: [...new Set(addresses)].join("\n") };
}
