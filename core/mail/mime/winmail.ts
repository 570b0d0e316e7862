// Adds what a winmail.dat holds to the outline of its message.
import { type Bytes, MiB, utf8 } from "../../lib/bytes.js";
import { mediaType } from "../headers/structured.js";
import { readIds } from "../headers/values.js";
import { type Attachment, mayBePicture } from "./attachment.js";
import { decompressRtf } from "./containers/compressed-rtf.js";
import { readRtf } from "./containers/rtf.js";
import { type EncodedText, readTnef, type Tnef } from "./containers/tnef.js";
import { safeFilename, typeOfName } from "./filename.js";
import { isHtml, type Leaf, toLeaf } from "./leaf.js";
import { COMPARED, lettersOf, shareFound } from "./likeness.js";
import { MAX_PARTS, type Outline, type Section, TOP } from "./outline.js";
import { readPart } from "./part.js";
import { textOf } from "./text.js";
import { decodeStart } from "./transfer-encoding.js";

/** For all the bodies of one message, decompressed. Pictures are files of their own, so real ones are far smaller. */
export const MAX_RTF_BYTES = 2 * MiB;

export interface Opened {
  files: Attachment[];
  isWhole: boolean;
}

/** `room.rtf` is used up by the body. `position` is that of the first file among the attachments. */
export function openWinmail(bytes: Bytes, outline: Outline, room: { rtf: number }, position: number): Opened {
  const tnef = readTnef(bytes, MAX_PARTS - outline.partCount);
  outline.partCount += tnef.files.length;
  const body = [tnef.text && toText("text/plain", tnef.text), tnef.html && toText("text/html", tnef.html)].filter(
    (leaf) => leaf !== undefined,
  );

  let { isWhole } = tnef;
  if (tnef.compressedRtf && !tnef.html) {
    const rtf = decompressRtf(tnef.compressedRtf, room.rtf);
    room.rtf -= rtf?.length ?? 0;
    isWhole &&= rtf !== undefined && room.rtf > 0;
    const { text = "", isHtml = false } = rtf ? readRtf(rtf) : {};
    const type = isHtml ? "text/html" : "text/plain";
    if (isHtml || !tnef.text) body.push(toText(type, { bytes: utf8(text), charset: "utf-8" }));
  }
  addBody(body, outline.sections);
  return { files: tnef.files.map((file, index) => toFile(file, position + index, body.some(isHtml))), isWhole };
}

const toText = (type: string, { bytes, charset }: EncodedText): Leaf => ({
  ...toLeaf(readPart(new Uint8Array(), type), { ...TOP, endsMessage: false }),
  body: bytes,
  charset,
});

const startOf = (leaf: Leaf): string => textOf(leaf, decodeStart(leaf, COMPARED));
const isBlank = (leaf: Leaf): boolean => leaf.body.length <= COMPARED && !startOf(leaf).trim();

/** Outlook usually sends the same words as plain text beside the container, and they should not come twice. */
function addBody(forms: readonly Leaf[], sections: Section[]): void {
  const body = forms.filter((leaf) => !isBlank(leaf));
  const [inner, first, outer] = [body[0], sections[0], sections[0]?.[0]];
  if (!inner) return;
  const lettersIn = (leaf: Leaf): string => lettersOf(startOf(leaf), isHtml(leaf));

  if (!first || !outer || first.every(isBlank)) sections[0] = body;
  else if (shareFound(lettersIn(inner), lettersIn(outer)) < 0.8) sections.push(body);
  else if (!first.some(isHtml)) first.push(...body.filter(isHtml));
}

function toFile(
  { name, type, contentId: id, content }: Tnef["files"][number],
  position: number,
  hasHtml: boolean,
): Attachment {
  const contentType = mediaType(type) || typeOfName(name);
  const file = { filename: safeFilename(name, contentType, position), contentType, contentId: readIds(id)[0] };
  // A copy, so that changing a file cannot change its container.
  return { ...file, inline: hasHtml && file.contentId !== undefined && mayBePicture(file), content: content.slice() };
}
