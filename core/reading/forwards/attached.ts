import { MiB } from "../../lib/bytes.js";
import { toAddress } from "../../mail/address.js";
import { lookUpIn } from "../../mail/headers/decoded.js";
import { readAddresses, readDate, readText } from "../../mail/headers/values.js";
import type { Forwarded, Mail } from "../../mail/mail.js";
import { isMessage } from "../../mail/mime/attachment.js";
import { readContents } from "../../mail/mime/contents.js";
import { withoutUtf16 } from "../../mail/mime/saved-file.js";
import { readableText } from "../reply/readable-text.js";

/** The text of a message comes before its files, so its start is enough. */
const LONGEST_READ = 2 * MiB;

/** The first message that a person attached. A bounce encloses one too, but forwards nothing. */
export async function attachedForward({
  kind,
  attachments,
  replyText,
}: Omit<Mail, "id">): Promise<Forwarded | undefined> {
  const file = attachments.find(isMessage);
  if (kind !== "human" || !file) return undefined;

  const contents = await readContents(withoutUtf16(file.content.subarray(0, LONGEST_READ)));
  const lookUp = lookUpIn(contents.fields, contents.charset);
  if (lookUp("from").length === 0) return undefined;
  return {
    from: lookUp("from").flatMap(readAddresses)[0] ?? toAddress(""),
    to: lookUp("to").flatMap(readAddresses),
    subject: readText(lookUp("subject")[0] ?? ""),
    date: readDate(lookUp("date")[0] ?? ""),
    text: (await readableText(contents)).text.trim(),
    note: replyText,
  };
}
