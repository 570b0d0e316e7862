import type { App } from "../../../../core/config/targets.js";
import type { Bytes } from "../../../../core/lib/bytes.js";
import { PosternError } from "../../../../core/lib/errors.js";
import type { Mail } from "../../../../core/mail/mail.js";
import { type Contents, readContents } from "../../../../core/mail/mime/contents.js";
import { toMail } from "../../../../core/parse-mail.js";
import { MESSAGE_TYPE } from "../../../../core/protocol/wire.js";
import type { Delivery } from "../../delivery.js";
import { HEAVIEST, weigh } from "./weight.js";

/** The message and its decoded files. Text takes more, which is claimed once its amount is known. */
export const PARSING_FACTOR = 2;

/** If the app gets the whole message anyway, the original is not attached as well. */
export async function parseDelivery({ id, envelope, message, reserve }: Delivery, { rawMime }: App): Promise<Mail> {
  return readWithinLimits(message.bytes, reserve, async (contents) => {
    // Taken for one of the sender's files, the original could change what kind of mail this seems to be.
    const attachments = contents.attachments.filter(({ content }) => content !== contents.raw);
    const mail = { id: await id(), ...(await toMail({ ...contents, attachments }, { envelope })) };
    return rawMime ? mail : { ...mail, attachments: contents.attachments };
  });
}

/**
 * Reads the message as an app would, unless that would take more memory than the Worker has.
 * If something was left out, the message itself is the last attachment.
 */
export async function readWithinLimits<T>(
  raw: Bytes,
  reserve: Delivery["reserve"],
  use: (contents: Contents) => T,
): Promise<Awaited<T>> {
  const { peak, peakIfUnpacked, kept } = weigh(raw);
  checkFits(peak);
  // While it waits it keeps no more than its bytes, or messages that came together would block each other.
  await reserve(raw.length);
  await reserve(kept, peak);
  const result = await use(withOriginal(await readContents(raw, () => checkFits(peakIfUnpacked))));
  await reserve(kept);
  return result;
}

function withOriginal(contents: Contents): Contents {
  const { raw, attachments, isWhole } = contents;
  if (isWhole) return contents;
  const original = { filename: "original-message.eml", contentType: MESSAGE_TYPE, contentId: undefined, inline: false };
  return { ...contents, attachments: [...attachments, { ...original, content: raw }] };
}

function checkFits(peak: number): void {
  if (peak <= HEAVIEST) return;
  throw new PosternError("too_large", "The message has more text or more parts than this address can take.");
}
