// Sending for an agent. Whether mail may go is the Worker's to say, and this only tells the agent what it said.
import type { AdminClient } from "../../../core/client/client.js";
import type { RecordedResult } from "../../../core/client/sending.js";
import { toBytes, totalLength } from "../../../core/lib/bytes.js";
import { fromBase64 } from "../../../core/lib/encoding.js";
import { describeError, PosternError } from "../../../core/lib/errors.js";
import { typeOfName } from "../../../core/mail/mime/filename.js";
import { MOST_SENT_BYTES, tooBig } from "../../../core/send/api-request.js";
import type { OutgoingAttachment } from "../../../core/send/message.js";
import { SendError } from "../../../core/send/send-error.js";
import { findAttachment } from "./attachments.js";
import { setApart } from "./results.js";
import { SENDING_NOTES } from "./views.js";

export type GivenFile = {
  [Field in "filename" | "contentType" | "text" | "base64" | "id" | "attachment"]?: string | undefined;
};

export const MAY_HAVE_GONE =
  "The mail may have gone all the same. Look with list_mail and sent: true before you send it again.";

export async function sendWith(
  client: AdminClient,
  given: GivenFile[],
  send: (attachments: OutgoingAttachment[]) => Promise<RecordedResult>,
): Promise<object> {
  try {
    const files: OutgoingAttachment[] = [];
    for (const file of given) {
      files.push(await toAttachment(client, file));
      if (totalLength(files.map(({ content }) => toBytes(content))) > MOST_SENT_BYTES) throw tooBig();
    }
    const { id, status, reason, queued, bounced, suppressed } = await send(files);
    const missed = [...bounced, ...suppressed];
    const words = status === "held" ? { reason } : { sentTo: queued, ...(missed.length > 0 && { missed }), reason };
    return { id, status, ...setApart(words, [SENDING_NOTES[status], missed.length > 0 && "Some did not get it."]) };
  } catch (error) {
    // The cause may quote an address or a file's name that a sender chose.
    const fate = error instanceof SendError && error.maybeSent ? MAY_HAVE_GONE : SENDING_NOTES.failed;
    return { error: fate, ...setApart({ reason: describeError(error) }) };
  }
}

async function toAttachment(client: AdminClient, file: GivenFile): Promise<OutgoingAttachment> {
  const { filename = "", contentType, text, base64, id, attachment } = file;
  if ([text, base64, id].filter((source) => source !== undefined).length !== 1 || !id !== !attachment)
    throw new PosternError("validation", "Give each attachment either text, or base64, or both id and attachment.");
  if (id && attachment) {
    const found = await findAttachment(client, { id, attachment });
    const type = contentType ?? withCharset(found.contentType, found.charset);
    return { filename: filename || found.filename, contentType: type, content: found.content };
  }
  const content = text ?? fromBase64(base64 ?? "");
  if (content === undefined) throw new PosternError("validation", "An attachment's base64 is not base64.");
  const type = contentType ?? typeOfName(filename);
  return { filename, content, contentType: text === undefined ? type : withCharset(type, "utf-8") };
}

const withCharset = (type: string, charset = ""): string =>
  /^text\/[^;]+$/.test(type) && /^[\w-]+$/.test(charset) ? `${type}; charset=${charset}` : type;
