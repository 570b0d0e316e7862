import type { Bytes } from "../../../core/lib/bytes.js";
import { PosternError } from "../../../core/lib/errors.js";
import type { Envelope } from "../../../core/mail/address.js";
import type { Mail } from "../../../core/mail/mail.js";
import { readMail } from "../../../core/mail/parse-mail.js";
import type { Delivery } from "../format.js";
import { HEAVIEST, weigh } from "./weight.js";

/** The message and its decoded files. Text takes more, which is claimed once its amount is known. */
export const PARSING_FACTOR = 2;

export async function parseDelivery({ id, envelope, message, reserve }: Delivery): Promise<Mail> {
  return { id: await id(), ...(await parseWithinLimits(message.bytes, reserve, envelope)) };
}

/** Parses the message as an app would, unless that would take more memory than the Worker has. */
export async function parseWithinLimits(
  raw: Bytes,
  reserve: Delivery["reserve"],
  envelope?: Envelope,
): Promise<Omit<Mail, "id">> {
  const { peak, peakOfFullParse, kept } = weigh(raw);
  checkFits(peak);
  reserve(kept);
  return readMail(raw, { envelope }, () => checkFits(peakOfFullParse));
}

function checkFits(peak: number): void {
  if (peak <= HEAVIEST) return;
  throw new PosternError("too_large", "The message has more text or more parts than this address can take.");
}
