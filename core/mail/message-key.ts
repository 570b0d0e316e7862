import { concat, KiB, totalLength, utf8 } from "../lib/bytes.js";
import { sha256Hex } from "../lib/crypto.js";
import { canonicalAddress } from "./address.js";
import type { Mail } from "./mail.js";

/** How much of the files is hashed, all together. The delivery id has read every byte once already. */
const HASHED_FILE_BYTES = 256 * KiB;
/** A longer text is hashed in steps, so that no copy is made of all of it. */
const STEP = 256 * KiB;

/** Names one message, whoever it was delivered to and by whatever route. That takes a Message-ID. */
export async function messageKey({
  messageId,
  from,
  subject,
  text,
  html = "",
  attachments,
}: Omit<Mail, "id">): Promise<string | undefined> {
  if (!messageId) return undefined;
  const files = attachments.map(({ filename, content }) => [filename, content.length]);
  const bodies = [await shortened(text), await shortened(html)];
  const summary = JSON.stringify([
    messageId,
    canonicalAddress(from.address),
    subject,
    files,
    bodies.map(({ length }) => length),
  ]);
  // Most formats end on a checksum or an index, so the two ends of a file tell it from another of its size.
  const contents = attachments.map(({ content }) => content);
  const most =
    totalLength(contents) > HASHED_FILE_BYTES ? Math.ceil(HASHED_FILE_BYTES / 2 / contents.length) : Infinity;
  const samples = contents.flatMap((content) =>
    content.length > 2 * most ? [content.subarray(0, most), content.subarray(-most)] : [content],
  );
  const words = summary + bodies.join("");
  return (await sha256Hex(samples.length > 0 ? concat([utf8(words), ...samples]) : words)).slice(0, 32);
}

async function shortened(text: string): Promise<string> {
  if (text.length <= STEP) return text.trimEnd();
  let digests = "";
  for (let at = 0; at < text.length; at += STEP) digests += await sha256Hex(text.slice(at, at + STEP));
  return digests;
}
