import { type Bytes, KiB, MiB } from "../../../../core/lib/bytes.js";
import { oneLine } from "../../../../core/lib/text.js";
import { type Address, formatAddress } from "../../../../core/mail/address.js";
import { cleanText } from "../../../../core/mail/charset.js";
import type { HeaderField } from "../../../../core/mail/headers/block.js";
import { fromHeaderBytes, readAddresses, readText } from "../../../../core/mail/headers/values.js";
import { outlineOf } from "../../../../core/mail/mime/outline.js";
import { claimedFields, readPart } from "../../../../core/mail/mime/part.js";

const ADDRESS_HEADER = /^(?:from|sender|to|cc|bcc|reply-to)$/i;
/** Room for a thousand recipients. Reading addresses takes a hundred times their length in memory. */
const LONGEST_DECODED = 128 * KiB;

/** That of the first text, which is near the top. It is the best guess for a header that is not in UTF-8. */
export const likelyCharset = (raw: Bytes): string | undefined => outlineOf(readPart(raw.subarray(0, MiB))).charset;

/** A message's headers as the vendors pass them on: decoded, and each on one line. The body is not decoded. */
export class VendorHeaders {
  readonly fields: HeaderField[];
  readonly claimed: HeaderField[];
  readonly charset: string | undefined;

  constructor(raw: Bytes) {
    const message = readPart(raw);
    this.fields = message.fields;
    this.claimed = claimedFields(message);
    this.charset = likelyCharset(raw);
  }

  /** The first value. */
  get(name: string): string | undefined {
    const field = this.fields.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
    return field && this.#decode(field);
  }

  /** In order, without those whose name matches. */
  except(names: RegExp): [name: string, value: string][] {
    return this.fields.filter(({ name }) => !names.test(name)).map((field) => [field.name, this.#decode(field)]);
  }

  #decode({ name, value }: HeaderField): string {
    const text = fromHeaderBytes(value, this.charset);
    if (!text.includes("=?") || text.length > LONGEST_DECODED) return oneLine(cleanText(text));
    if (!ADDRESS_HEADER.test(name)) return oneLine(readText(text));
    // Decoded in place, a name with a comma or a bracket in it would read as another address.
    return addressList(readAddresses(text));
  }
}

export const addressList = (addresses: readonly Address[]): string => addresses.map(withFewestQuotes).join(", ");

/** Some receivers keep the quotes as part of the name, and a full stop can be read without them (RFC 5322, 4.1). */
const withFewestQuotes = (address: Address): string =>
  formatAddress(address).replace(/^"([^"(),:;<>@[\\\]]*)" </, "$1 <");
