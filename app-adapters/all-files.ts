import { MiB, totalLength } from "../core/lib/bytes.js";
import type { Mail } from "../core/mail/mail.js";
import { type Attachment, isMessage } from "../core/mail/mime/attachment.js";
import { readContents } from "../core/mail/mime/contents.js";
import { withoutUtf16 } from "../core/mail/mime/saved-file.js";

const MAX_DEPTH = 8;
const MAX_FILES = 5000;
/** Each level holds a copy of all that is below it. */
const MAX_BYTES = 40 * MiB;

/**
 * The mail's attachments, with each attached message followed by the files inside it. A message that is past a limit
 * is listed, but not opened.
 *
 * @example
 * const invoices = (await allFiles(mail)).filter(({ filename }) => filename.endsWith(".pdf"));
 */
export async function allFiles(mail: Pick<Mail, "attachments">): Promise<Attachment[]> {
  const found: Attachment[] = [];
  let room = MAX_BYTES;

  async function add(files: readonly Attachment[], depth: number): Promise<void> {
    for (const file of files) {
      found.push(file);
      if (!isMessage(file) || depth === MAX_DEPTH || found.length > MAX_FILES || file.content.length > room) continue;
      const { attachments } = await readContents(withoutUtf16(file.content));
      room -= Math.max(file.content.length, totalLength(attachments.map(({ content }) => content)));
      await add(attachments, depth + 1);
    }
  }

  await add(mail.attachments, 0);
  return found;
}
