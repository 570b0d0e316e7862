import { type Bytes, formatSize, KiB } from "../../lib/bytes.js";
import type { HeaderField } from "../headers/block.js";
import type { Attachment } from "./attachment.js";
import { type Bodies, readBodies } from "./bodies.js";
import { isCalendar, wordsOfInvitation } from "./calendar.js";
import { encryptedWith, readFiles } from "./files.js";
import { leaveOut, type Outline, outlineOf } from "./outline.js";
import { claimedFields, readPart } from "./part.js";
import { unwrapSavedFile } from "./saved-file.js";
import { TextLimit } from "./text-limit.js";

/** A message taken apart and decoded, before anything is concluded from it. */
export interface Contents extends Bodies {
  raw: Bytes;
  fields: HeaderField[];
  /** See `claimedFields`. An author may hide among these. */
  claimed: HeaderField[];
  /** The best guess for a header that is not in UTF-8. */
  charset: string | undefined;
  attachments: Attachment[];
  problems: Set<string>;
  /** False when part of the message is in neither the bodies nor the attachments. */
  isWhole: boolean;
}

/** Room for five thousand recipients. Addresses take a hundred times their length in memory. */
const MAX_ADDRESS_BYTES = 256 * KiB;
const ADDRESS_HEADER = /^(?:from|sender|cc|bcc|to|.*-(?:to|from|sender|recipients))$/i;

const ARMOURED = /^-----BEGIN PGP MESSAGE-----$/m;

/** `beforeUnpacking` is called for each container, such as winmail.dat. A `too_large` error leaves it closed. */
export async function readContents(raw: Bytes, beforeUnpacking?: () => void): Promise<Contents> {
  const message = readPart(unwrapSavedFile(raw));
  const outline = outlineOf(message);
  const { problems, charset } = outline;
  if (message.bytes.length === 0) problems.add("The message is empty.");
  if (message.header === "too long") leaveOut("The headers are too long. The rest of them were left out.", outline);
  if (message.header === "cut short") problems.add("A line among the headers is not one. The text starts there.");

  const fields = limitAddresses(message.fields, outline);
  const limit = new TextLimit();
  const attachments = readFiles(outline, limit, beforeUnpacking);
  const { text: written, html, isHtmlOnly } = await readBodies(outline, attachments, limit);
  const invitation = html || /\S/.test(written) ? undefined : attachments.find((file) => isCalendar(file.contentType));
  const text = invitation ? wordsOfInvitation(invitation) : written;
  if (ARMOURED.test(text)) problems.add(encryptedWith("PGP"));
  const claimed = claimedFields(message);
  return { text, html, isHtmlOnly, raw, fields, claimed, charset, attachments, problems, isWhole: outline.isWhole };
}

/** Cuts a list short at a comma. `From` has room of its own, so that no other list can crowd an author out. */
function limitAddresses(fields: readonly HeaderField[], outline: Outline): HeaderField[] {
  const left = { authors: MAX_ADDRESS_BYTES, others: MAX_ADDRESS_BYTES };
  return fields.map((field) => {
    if (!ADDRESS_HEADER.test(field.name)) return field;
    const kind = field.name.toLowerCase() === "from" ? "authors" : "others";
    const room = Math.max(left[kind], 0);
    left[kind] -= field.value.length;
    if (field.value.length <= room) return field;
    leaveOut(
      `The headers have more than ${formatSize(MAX_ADDRESS_BYTES)} of addresses. The rest were left out.`,
      outline,
    );
    return { ...field, value: field.value.slice(0, Math.max(field.value.lastIndexOf(",", room), 0)) };
  });
}
