import { type Bytes, binaryString } from "../lib/bytes.js";
import { toAddress } from "../mail/address.js";
import { authorsOf, mayHideAuthors } from "../mail/headers/authors.js";
import { type HeaderField, headerFields, reachLimit } from "../mail/headers/block.js";
import { unwrapSavedFile } from "../mail/mime/saved-file.js";
import { type BodyHash, canonicalField, type Form, hashBody } from "./canonical.js";
import { dnsName } from "./tags.js";

/** A signature covers the last of a name and a reader takes the first, so a second one could replace what was signed. */
const SINGLE_HEADERS = [
  ...["from", "sender", "reply-to", "to", "cc", "subject", "date"],
  ...["message-id", "in-reply-to", "references", "content-type", "content-transfer-encoding"],
];

/** Each is held while DNS is awaited. Real mail has under 200. */
const MAX_FIELDS = 1000;

/** A message as signatures see it. What several of them need is worked out once. */
export class SignedMessage {
  /** From the top down, as far as they could be read. */
  readonly fields: HeaderField[] = [];
  /** False when a line of the header could not be read, or readers could differ on where its lines end. */
  readonly isSound: boolean;
  /** The domain of the one author. Undefined when there is none, or a reader might show another. */
  readonly domain: string | undefined;

  readonly #header: Bytes;
  readonly #body: Bytes;
  readonly #byName = new Map<string, HeaderField[]>();
  readonly #canonical = { simple: new Map<HeaderField, string>(), relaxed: new Map<HeaderField, string>() };
  readonly #hashes: Partial<Record<Form, Promise<BodyHash>>> = {};

  constructor(file: Bytes) {
    // Unwrapped as `parseMail` unwraps it, or the two could see different authors.
    const raw = unwrapSavedFile(file);
    const leadIn = binaryString(file.subarray(0, raw.buffer === file.buffer ? file.length - raw.length : 0));
    const { fields } = this;
    for (const field of headerFields(raw)) {
      // What lies below a skipped line is not read, since no signature will count.
      if (field.start !== (fields.at(-1)?.end ?? 0) || fields.push(field) === MAX_FIELDS) break;
      const name = field.name.toLowerCase();
      if (!this.#byName.get(name)?.push(field)) this.#byName.set(name, [field]);
    }
    const end = fields.at(-1)?.end ?? 0;
    const blankLine = /^\r?\n|^$/.exec(binaryString(raw.subarray(end, end + 2)))?.[0];
    this.#header = raw.subarray(0, end);
    this.#body = raw.subarray(end + (blankLine?.length ?? 0));
    this.isSound =
      blankLine !== undefined &&
      fields.length < MAX_FIELDS &&
      !reachLimit(fields) &&
      !/\r(?!\n)/.test(leadIn + binaryString(this.#header)) &&
      !/From\s*:/.test(leadIn);
    this.domain = this.isSound && this.named("from").length === 1 ? domainOf(fields) : undefined;
  }

  /** From the top down. */
  named(name: string): readonly HeaderField[] {
    return this.#byName.get(name) ?? [];
  }

  /** The fields that an `h=` tag means. Each mention of a name takes the next one from the bottom, if any is left. */
  select(names: readonly string[], signature?: HeaderField): HeaderField[] {
    const left = new Map<string, HeaderField[]>();
    for (const name of new Set(names)) {
      const others = this.named(name).filter((field) => field !== signature);
      left.set(name, others);
    }
    return names.flatMap((name) => left.get(name)?.pop() ?? []);
  }

  /** A header that should stand once, but is repeated more often than these names cover. */
  repeatedBeyond(names: readonly string[]): string | undefined {
    const covered = (single: string): number => names.filter((name) => name === single).length;
    return SINGLE_HEADERS.find((single) => this.named(single).length > Math.max(1, covered(single)));
  }

  textOf({ start, end }: HeaderField): string {
    return binaryString(this.#header.subarray(start, end));
  }

  /** The bytes that are signed: these fields, and then the signature's own without the value of `b=`. */
  signedBytes(fields: readonly HeaderField[], signature: string, form: Form): Bytes {
    const known = this.#canonical[form];
    for (const field of fields) if (!known.has(field)) known.set(field, canonicalField(this.textOf(field), form));
    const own = canonicalField(signature, form).replace(/((?:^[^:]*:|;)\s*b\s*=)[^;]*/, "$1");
    const text = [...fields.map((field) => known.get(field)), own].join("\r\n");
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    return bytes;
  }

  bodyHash(form: Form): Promise<BodyHash> {
    this.#hashes[form] ??= hashBody(this.#body, form);
    return this.#hashes[form];
  }
}

function domainOf(fields: readonly HeaderField[]): string | undefined {
  if (mayHideAuthors(fields)) return undefined;
  const [domain, ...others] = new Set(authorsOf(fields).map((author) => dnsName(toAddress(author).domain)));
  return domain && others.length === 0 ? domain : undefined;
}
