// Keeps the mail that the app sends: two files for each message, or only memory when there is no folder.

import { mkdirSync, readdirSync } from "node:fs";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fold, spellingsOf } from "../../core/admin/search-text.js";
import { wordsTest } from "../../core/admin/words.js";
import { type Bytes, toBytes } from "../../core/lib/bytes.js";
import { randomHex } from "../../core/lib/crypto.js";
import { bareAddress, canonicalAddress, canonicalDomain, formatAddress } from "../../core/mail/address.js";
import { readFields } from "../../core/mail/headers/block.js";
import { fromHeaderBytes, readAddresses } from "../../core/mail/headers/values.js";
import { summaryOf } from "../../core/mail/summary.js";
import { newMessageId, withMessageId } from "../../core/send/compose.js";
import type { Outbox, SentMessage, SentPage, SentQuery, SentRecord } from "../../core/simulation/outbox.js";
import { noSuchMessage } from "../../core/simulation/outbox.js";
import { readText } from "../project/text-file.js";
import { jsonLines, referencesOf } from "./conversations.js";

const PAGE_SIZE = 50;

/** Who is in a message's headers, as `Name <address>`. It is kept beside the record, for searches. */
interface People {
  authors?: string[];
  others?: string[];
}

export class LocalOutbox implements Outbox {
  /** Oldest first. */
  readonly records: SentRecord[] = [];
  readonly #unsaved = new Map<string, Bytes>();
  readonly #people = new Map<string, People>();
  #lastTime = 0;

  constructor(
    private readonly folder: string | undefined,
    private readonly onSent: (record: SentRecord) => void = () => {},
  ) {
    if (!folder) return;
    mkdirSync(folder, { recursive: true });
    for (const name of readdirSync(folder).filter((each) => each.endsWith(".json"))) {
      for (const { authors, others, ...record } of jsonLines<SentRecord & People>(readText(join(folder, name)))) {
        this.records.push(record);
        this.#people.set(record.id, { authors, others });
      }
    }
    this.#sort();
  }

  get count(): number {
    return this.records.length;
  }

  async keep({ envelope, raw: given }: SentMessage, via: SentRecord["via"]): Promise<SentRecord> {
    const { from, subject, messageId: own } = summaryOf(given);
    // As a submission server would, so that the message can be answered in its thread.
    const messageId = own ?? newMessageId(envelope.from);
    const raw = own ? given : withMessageId(given, messageId);
    // No two share a time, which makes it a cursor.
    this.#lastTime = Math.max(Date.now(), this.#lastTime + 1);
    const [id, sentAt] = [randomHex(16), new Date(this.#lastTime).toISOString()];
    const references = referencesOf(raw);
    const record = { id, sentAt, via, envelope, from, subject, messageId, references, size: raw.length };
    const people = { authors: peopleIn(raw, /^from$/i), others: peopleIn(raw, /^(?:to|cc|reply-to)$/i) };

    if (this.folder) {
      // The record goes last, so that none is left without its message.
      await writeFile(join(this.folder, `${id}.eml`), raw);
      await writeFile(join(this.folder, `${id}.json`), JSON.stringify({ ...record, ...people }));
    } else this.#unsaved.set(id, raw);
    this.records.push(record);
    this.#people.set(id, people);
    this.#sort();
    this.onSent(record);
    return record;
  }

  list({ limit = PAGE_SIZE, cursor, ...query }: SentQuery = {}): SentPage {
    const isOnPage = ({ sentAt }: SentRecord): boolean => !cursor || Date.parse(sentAt) < Number(cursor);
    const found = this.records
      .filter((record) => isOnPage(record) && matches(record, query, this.#people.get(record.id)))
      .reverse();
    const last = found.length > limit ? found[limit - 1] : undefined;
    return { messages: found.slice(0, limit), cursor: last ? String(Date.parse(last.sentAt)) : null };
  }

  show(id: string): SentRecord {
    const record = this.records.find((each) => each.id === id);
    if (record) return record;
    throw noSuchMessage();
  }

  async raw(id: string): Promise<Bytes> {
    this.show(id);
    return this.#unsaved.get(id) ?? toBytes(await readFile(join(this.folder ?? "", `${id}.eml`)));
  }

  async delete(id: string): Promise<void> {
    this.records.splice(this.records.indexOf(this.show(id)), 1);
    this.#unsaved.delete(id);
    this.#people.delete(id);
    if (this.folder) for (const type of ["json", "eml"]) await rm(join(this.folder, `${id}.${type}`), { force: true });
  }

  #sort(): void {
    this.records.sort((one, other) => (one.sentAt < other.sentAt ? -1 : 1));
  }
}

const peopleIn = (raw: Bytes, header: RegExp): string[] =>
  readFields(raw)
    .filter(({ name }) => header.test(name))
    .flatMap(({ value }) => readAddresses(fromHeaderBytes(value)).map(formatAddress));

/** Of an address, whatever name and brackets it has and however its domain is spelt. */
const identityOf = (person: string): string => canonicalAddress(bareAddress(person));

const has = (part: string | undefined, fields: string[]): boolean =>
  !part || fields.some((field) => fold(field).includes(fold(part)));

/** What is typed without an at sign may be a domain. */
function hasPerson(typed: string | undefined, people: string[]): boolean {
  if (!typed || has(typed, people)) return true;
  const identity = typed.includes("@") ? identityOf(typed) : canonicalDomain(typed);
  return identity !== "" && has(identity, people.map(identityOf));
}

function matches(record: SentRecord, query: SentQuery, { authors = [], others = [] }: People = {}): boolean {
  const { person, from, to, subject, messageId, search, words, since, until } = query;
  const [senders, time] = [[record.from, record.envelope.from, ...authors], Date.parse(record.sentAt)];
  const everyone = [...senders, ...record.envelope.to, ...others];
  return (
    (!person || everyone.map(identityOf).includes(identityOf(person))) &&
    hasPerson(from, senders) &&
    hasPerson(to, record.envelope.to) &&
    has(subject, [record.subject]) &&
    (has(search, [record.subject, `<${record.messageId}>`, record.id]) || hasPerson(search, everyone)) &&
    (!words ||
      wordsTest(words)({ ...record, texts: everyone.flatMap(spellingsOf), ids: [record.id, record.messageId] })) &&
    (!messageId || bareAddress(messageId) === record.messageId) &&
    (!since || time >= Date.parse(since)) &&
    (!until || time < Date.parse(until))
  );
}
