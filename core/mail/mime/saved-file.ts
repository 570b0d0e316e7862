import { type Bytes, binaryString, KiB, toBytes, utf8 } from "../../lib/bytes.js";
import { PosternError } from "../../lib/errors.js";
import { decoders } from "../charsets/libraries.cjs";
import { headerFields } from "../headers/block.js";
import { beforeLineBreak, nextLine } from "../raw-lines.js";

const [LF, CR, SPACE] = [0x0a, 0x0d, 0x20];

/** A byte order mark, blank lines above the first header, and the line that opens a message in an mbox file. */
const LEAD_IN = /^(?:\xef\xbb\xbf)?(?:[ \t\r\n]+(?=[!-9;-~]+:|From ))?(?:>?From (?![ \t]*:).*\r?\n)?/;

/**
 * Turns a file that was saved as UTF-16, as PowerShell does, into UTF-8. Any other stays bytes, since its parts may each
 * have a charset of their own. This is for files only: SMTP cannot carry UTF-16.
 */
export const withoutUtf16 = (file: Bytes): Bytes =>
  /^(?:\xff\xfe|\xfe\xff)/.test(binaryString(file.subarray(0, 2))) ? utf8(decoders().legacyHookDecode(file)) : file;

/** Undoes what editors, shells and mailbox files do to a message on its way to disk. Others pass untouched. */
export function unwrapSavedFile(file: Bytes): Bytes {
  const bytes = withLineFeeds(file);
  return bytes.subarray(LEAD_IN.exec(binaryString(bytes.subarray(0, KiB)))?.[0].length);
}

/** Lines end in CR alone if the header is over before the first LF, which an editor or `echo` may have added later. */
function withLineFeeds(bytes: Bytes): Bytes {
  const next = nextLine(bytes, 0);
  const line = bytes.subarray(0, beforeLineBreak(bytes, next));
  if (!line.includes(CR)) return bytes;
  const hasBlankLine = line.some((byte, at) => byte === CR && line[at + 1] === CR);
  if (!hasBlankLine && bytes.subarray(next).some((byte) => byte > SPACE)) return bytes;
  return bytes.map((byte, at) => (byte === CR && bytes[at + 1] !== LF ? LF : byte));
}

/** The message in a saved file. `source` names the file in the error. */
export function asMessage(saved: Uint8Array, source: string): Bytes {
  const raw = unwrapSavedFile(withoutUtf16(toBytes(saved)));
  if (!headerFields(raw).next().done) return raw;
  throw new PosternError("validation", `${source} is not a mail message: it does not begin with a header.`, {
    hint: "Give an .eml file, as a mail program saves one.",
  });
}
