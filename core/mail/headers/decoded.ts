import { type HeaderField, isNamed } from "./block.js";
import { fromHeaderBytes, readText } from "./values.js";

/** The message's headers in order, decoded. Names are looked up in any case. */
export interface MailHeaders extends Iterable<[name: string, value: string]> {
  /** The first value. */
  get(name: string): string | undefined;
  getAll(name: string): string[];
  has(name: string): boolean;
}

/** The values of a header, by its lower-case name, with encoded words still in them. */
export type HeaderLookup = (name: string) => string[];

/** Addresses must be split before their encoded words are decoded, or a comma in a name would start a new one. */
export const lookUpIn =
  (fields: readonly HeaderField[], likelyCharset?: string): HeaderLookup =>
  (name) =>
    fields.filter((field) => isNamed(field, name)).map(({ value }) => fromHeaderBytes(value, likelyCharset));

/** An array of pairs underneath, so that it can be logged, cloned and turned into JSON. */
class HeaderList extends Array<[name: string, value: string]> implements MailHeaders {
  get(name: string): string | undefined {
    return this.getAll(name)[0];
  }

  getAll(name: string): string[] {
    const wanted = name.toLowerCase();
    return [...this].filter(([key]) => key.toLowerCase() === wanted).map(([, value]) => value);
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }
}

/** Most values are printable ASCII, and read as they are. */
const ENCODED = /[^\t -~]|=\?/;

export function decodeHeaders(fields: readonly HeaderField[], likelyCharset?: string): MailHeaders {
  const headers = new HeaderList();
  for (const { name, value } of fields) {
    headers.push([name, ENCODED.test(value) ? readText(fromHeaderBytes(value, likelyCharset)) : value]);
  }
  return headers;
}
