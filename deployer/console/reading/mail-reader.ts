import type { AdminClient } from "../../../core/admin/client.js";
import type { MessageRecord } from "../../../core/admin/records.js";
import type { Bytes } from "../../../core/lib/bytes.js";
import type { Mail } from "../../../core/mail/mail.js";
import { parseMail } from "../../../core/mail/parse-mail.js";
import type { Outbox, SentRecord } from "../../../core/simulation/outbox.js";

export type AnyRecord = MessageRecord | SentRecord;

export const isSent = (record: AnyRecord): record is SentRecord => "sentAt" in record;

/** Each can hold 45 MiB. */
const KEPT = 3;

/** Keeps the messages last read, since a page, its frame, its tabs and its downloads all need the same one. */
export class MailReader {
  readonly #recent = new Map<string, Promise<Mail>>();

  constructor(
    private readonly admin: AdminClient,
    private readonly outbox?: Outbox,
  ) {}

  raw(record: AnyRecord): Promise<Bytes> {
    return (isSent(record) && this.outbox ? this.outbox : this.admin).raw(record.id);
  }

  read(record: AnyRecord): Promise<Mail> {
    // A message that is deleted and sent again has the same id, but other trace headers.
    const key = isSent(record) ? record.id : `${record.id} ${record.receivedAt} ${record.size}`;
    const envelope = isSent(record) ? undefined : record.envelope;
    const mail = this.#recent.get(key) ?? this.raw(record).then((raw) => parseMail(raw, { envelope }));
    mail.catch(() => this.#recent.delete(key));

    this.#recent.delete(key);
    this.#recent.set(key, mail);
    for (const stale of [...this.#recent.keys()].slice(0, -KEPT)) this.#recent.delete(stale);
    return mail;
  }
}
