import type { AdminClient } from "../../../core/admin/client.js";
import type { MessageRecord } from "../../../core/admin/records.js";
import type { Mail } from "../../../core/mail/mail.js";
import { parseMail } from "../../../core/mail/parse-mail.js";

/** Each can hold 45 MiB. */
const KEPT = 3;

/** Keeps the messages last read, since a page, its frame, its tabs and its downloads all need the same one. */
export class MailReader {
  readonly #recent = new Map<string, Promise<Mail>>();

  constructor(private readonly admin: AdminClient) {}

  read({ id, receivedAt, size, envelope }: MessageRecord): Promise<Mail> {
    // A message that is deleted and sent again has the same id, but other trace headers.
    const key = `${id} ${receivedAt} ${size}`;
    const mail = this.#recent.get(key) ?? this.admin.raw(id).then((raw) => parseMail(raw, { envelope }));
    mail.catch(() => this.#recent.delete(key));

    this.#recent.delete(key);
    this.#recent.set(key, mail);
    for (const stale of [...this.#recent.keys()].slice(0, -KEPT)) this.#recent.delete(stale);
    return mail;
  }
}
