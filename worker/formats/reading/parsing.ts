import type { Bytes } from "../../../core/lib/bytes.js";
import { PosternError } from "../../../core/lib/errors.js";
import type { Mail } from "../../../core/mail/mail.js";
import { type Contents, readContents } from "../../../core/mail/mime/contents.js";
import { toMail } from "../../../core/mail/parse-mail.js";
import type { Delivery } from "../format.js";
import { HEAVIEST, weigh } from "./weight.js";

/** The message and its decoded files. Text takes more, which is claimed once its amount is known. */
export const PARSING_FACTOR = 2;

export async function parseDelivery({ id, envelope, message, reserve }: Delivery): Promise<Mail> {
  return readWithinLimits(message.bytes, reserve, async (contents) => toMail(await id(), contents, { envelope }));
}

/** Reads the message as an app would, unless that would take more memory than the Worker has. */
export async function readWithinLimits<T>(
  raw: Bytes,
  reserve: Delivery["reserve"],
  use: (contents: Contents) => T,
): Promise<Awaited<T>> {
  const { peak, peakOfFullParse, kept } = weigh(raw);
  checkFits(peak);
  await reserve(kept);
  return await use(await readContents(raw, () => checkFits(peakOfFullParse)));
}

function checkFits(peak: number): void {
  if (peak <= HEAVIEST) return;
  throw new PosternError("too_large", "The message has more text or more parts than this address can take.");
}
