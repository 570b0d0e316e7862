// Decodes the files of a message, and opens those that are only wrapping.
import { formatSize, KiB, MiB } from "../../lib/bytes.js";
import { PosternError } from "../../lib/errors.js";
import type { Attachment } from "./attachment.js";
import { containerKind } from "./containers/kind.js";
import { readSignedData } from "./containers/signed-data.js";
import { type Leaf, toAttachment } from "./leaf.js";
import { addPart, type Outline, TOP } from "./outline.js";
import { readPart } from "./part.js";
import type { TextLimit } from "./text-limit.js";
import { MAX_RTF_BYTES, type Opened, openWinmail } from "./winmail.js";

/** Real mail has at most a signature around a winmail.dat, which may hold another. */
const MAX_CONTAINERS = 16;
/** Enough for the largest message. A signed container counts twice, since its content may have to be joined first. */
const MAX_UNPACKED_BYTES = 40 * MiB;

const TOO_LARGE = `A winmail.dat or a signed part was left closed: there are more than ${MAX_CONTAINERS}, they unpack to more than ${formatSize(MAX_UNPACKED_BYTES)}, or memory is short.`;
const DAMAGED = "A winmail.dat or a signed part is damaged or past a limit, and was not read to its end.";
const ENCRYPTED_TYPES = new Map([
  ["application/pgp-encrypted", "PGP"],
  ["application/x-microsoft-rpmsg-message", "Microsoft's rights management"],
]);

export const encryptedWith = (scheme: string): string =>
  `The message is encrypted with ${scheme}, in whole or in part, and was not decrypted.`;

/** What containers hold comes after the message's own files, and their texts are added to the outline. */
export function readFiles(outline: Outline, limit: TextLimit, beforeUnpacking?: () => void): Attachment[] {
  const { problems } = outline;
  const attachments = decodeFiles(outline.files, 1, outline);
  const room = { containers: MAX_CONTAINERS, bytes: MAX_UNPACKED_BYTES, rtf: MAX_RTF_BYTES };
  for (const { content } of attachments) if (!containerKind(content)) limit.makeRoomFor(content.length);

  // The list grows as it is read, so a container within another has its turn too.
  for (const [index, file] of attachments.entries()) {
    const kind = containerKind(file.content);
    const scheme = kind === "encrypted" ? "S/MIME" : ENCRYPTED_TYPES.get(file.contentType);
    if (scheme) problems.add(encryptedWith(scheme));
    if (!kind || scheme || isSignature(file.contentType)) continue;

    const cost = file.content.length * (kind === "signed" ? 2 : 1);
    if (room.containers === 0 || cost > room.bytes || !allows(beforeUnpacking)) {
      problems.add(TOO_LARGE);
      continue;
    }
    room.containers--;
    room.bytes -= cost;
    limit.makeRoomFor(cost);
    const position = attachments.length + 1;
    const opened =
      kind === "tnef"
        ? openWinmail(file.content, outline, room, position)
        : openSigned(file, outline, outline.files[index]?.followsBody ?? true, position);
    attachments.push(...(opened?.files ?? []));
    if (opened?.isWhole) file.unpacked = true;
    else if (opened) problems.add(DAMAGED);
  }
  return attachments;
}

const decodeFiles = (leaves: readonly Leaf[], position: number, { charset, pictures }: Outline): Attachment[] =>
  leaves.map((leaf, index) => {
    const file = toAttachment(leaf, position + index, charset);
    if (file.inline && leaf.textBelow) pictures.set(file, leaf.textBelow);
    return file;
  });

/** One that stands beside what it signs. */
export const isSignature = (type: string): boolean => type.endsWith("pkcs7-signature");

function allows(check?: () => void): boolean {
  try {
    check?.();
    return true;
  } catch (error) {
    if (error instanceof PosternError && error.code === "too_large") return false;
    throw error;
  }
}

/** Undefined when it holds no mail: certificates, or a signed document, which must keep its signature. */
function openSigned(file: Attachment, outline: Outline, followsBody: boolean, position: number): Opened | undefined {
  const isBody = file.filename === "smime.p7m" || (!followsBody && /^attachment-\d+$/.test(file.filename));
  const signed = readSignedData(file.content);
  if (!signed) return isBody ? { files: [], isWhole: false } : undefined;
  const part = readPart(signed.content);
  // A part may have no headers, and some scripts sign their text without even the blank line.
  const isText = isBody && !signed.content.subarray(0, KiB).some((byte) => byte < 0x09);
  if (!isText && part.contentType === undefined) return undefined;

  // The text takes the container's place, which is above any footer that a list has added.
  const later = followsBody ? [] : outline.sections.splice(0);
  const known = outline.files.length;
  addPart(part, outline, { ...TOP, followsBody });
  outline.sections.push(...later);
  return { files: decodeFiles(outline.files.splice(known), position, outline), isWhole: signed.isWhole };
}
