import { type AnyRecord, isSent } from "../../../core/admin/sent.js";
import type { AdminClient } from "../../../core/client/client.js";
import { PosternError } from "../../../core/lib/errors.js";
import type { Mail } from "../../../core/mail/mail.js";
import { isMessage } from "../../../core/mail/mime/attachment.js";
import { parseMail } from "../../../core/parse-mail.js";
import { Recent } from "../recent.js";

/** Each can hold 45 MiB. */
const KEPT = 3;
/** Each step parses a message again. */
const DEEPEST = 10;

/** Keeps the messages last read, since a page, its frame, its tabs and its downloads all need the same one. */
export class MailReader {
  readonly #recent = new Recent<Mail>(KEPT);

  constructor(private readonly admin: AdminClient) {}

  read(record: AnyRecord): Promise<Mail> {
    // A message that is deleted and sent again has the same id, but other trace headers.
    const key = `${record.id} ${record.receivedAt} ${record.size}`;
    const envelope = isSent(record) ? undefined : record.envelope;
    return this.#recent.once(key, async () => parseMail(await this.admin.raw(record.id), { envelope }));
  }

  /** The message that is reached by opening the attachment at each of these places in turn. */
  async readAttached(record: AnyRecord, places: number[]): Promise<Mail> {
    if (places.length > DEEPEST) {
      const hint = "Download it, and open it in a mail program.";
      throw new PosternError("validation", `The console opens attached messages ${DEEPEST} deep.`, { hint });
    }
    let mail = await this.read(record);
    for (const place of places) {
      const file = mail.attachments[place];
      if (!file || !isMessage(file)) throw new PosternError("validation", "No message is attached.", { status: 404 });
      mail = await parseMail(file.content);
    }
    return mail;
  }
}
