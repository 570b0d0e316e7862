// Keeps the mail that the app sends: two files for each message, or only memory when there is no folder.
import { mkdirSync, readdirSync } from "node:fs";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fold } from "../../core/admin/search-text.js";
import { type Bytes, toBytes } from "../../core/lib/bytes.js";
import { randomHex } from "../../core/lib/crypto.js";
import { PosternError } from "../../core/lib/errors.js";
import { bareAddress, canonicalAddress } from "../../core/mail/address.js";
import { summaryOf } from "../../core/mail/headers/summary.js";
import { newMessageId } from "../../core/simulation/compose.js";
import type { Outbox, SentMessage, SentPage, SentQuery, SentRecord } from "../../core/simulation/outbox.js";
import { withMessageId } from "../../core/simulation/sending-api.js";
import { readText } from "../project/text-file.js";
import { jsonLines, referencesOf } from "./conversations.js";

const PAGE_SIZE = 50;

export class LocalOutbox implements Outbox {
  /** Oldest first. */
  readonly records: SentRecord[] = [];
  readonly #unsaved = new Map<string, Bytes>();
  #lastTime = 0;

  constructor(
    private readonly folder: string | undefined,
    private readonly onSent: (record: SentRecord) => void = () => {},
  ) {
    if (!folder) return;
    mkdirSync(folder, { recursive: true });
    for (const name of readdirSync(folder).filter((each) => each.endsWith(".json"))) {
      this.records.push(...jsonLines<SentRecord>(readText(join(folder, name))));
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

    if (this.folder) {
      // The record goes last, so that none is left without its message.
      await writeFile(join(this.folder, `${id}.eml`), raw);
      await writeFile(join(this.folder, `${id}.json`), JSON.stringify(record));
    } else this.#unsaved.set(id, raw);
    this.records.push(record);
    this.#sort();
    this.onSent(record);
    return record;
  }

  list({ limit = PAGE_SIZE, cursor, ...query }: SentQuery = {}): SentPage {
    const isOnPage = ({ sentAt }: SentRecord): boolean => !cursor || Date.parse(sentAt) < Number(cursor);
    const found = this.records.filter((record) => isOnPage(record) && matches(record, query)).reverse();
    const last = found.length > limit ? found[limit - 1] : undefined;
    return { messages: found.slice(0, limit), cursor: last ? String(Date.parse(last.sentAt)) : null };
  }

  show(id: string): SentRecord {
    const record = this.records.find((each) => each.id === id);
    if (record) return record;
    throw new PosternError("validation", "The outbox has no such message.", { status: 404 });
  }

  async raw(id: string): Promise<Bytes> {
    this.show(id);
    return this.#unsaved.get(id) ?? toBytes(await readFile(join(this.folder ?? "", `${id}.eml`)));
  }

  async delete(id: string): Promise<void> {
    this.records.splice(this.records.indexOf(this.show(id)), 1);
    this.#unsaved.delete(id);
    if (this.folder) for (const type of ["json", "eml"]) await rm(join(this.folder, `${id}.${type}`), { force: true });
  }

  #sort(): void {
    this.records.sort((one, other) => (one.sentAt < other.sentAt ? -1 : 1));
  }
}

function matches(record: SentRecord, query: SentQuery): boolean {
  const { person, from, to, subject, messageId, search, since, until } = query;
  const has = (part: string | undefined, fields: string[]): boolean =>
    !part || fields.some((field) => fold(field).includes(fold(part)));
  const [senders, time] = [[record.from, record.envelope.from], Date.parse(record.sentAt)];
  return (
    (!person ||
      [...senders, ...record.envelope.to].map(canonicalAddress).includes(canonicalAddress(bareAddress(person)))) &&
    has(from, senders) &&
    has(to, record.envelope.to) &&
    has(subject, [record.subject]) &&
    has(search, [...senders, ...record.envelope.to, record.subject, record.messageId, record.id]) &&
    (!messageId || bareAddress(messageId) === record.messageId) &&
    (!since || time >= Date.parse(since)) &&
    (!until || time < Date.parse(until))
  );
}
