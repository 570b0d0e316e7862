import { type Bytes, binaryString, fromUtf16, KiB, toBytes } from "../../lib/bytes.js";
import { PosternError } from "../../lib/errors.js";
import { headerFields } from "../headers/block.js";

const [LF, CR] = [0x0a, 0x0d];

/** A byte order mark, blank lines above the first header, and the line that opens a message in an mbox file. */
const LEAD_IN = /^(?:\xef\xbb\xbf)?(?:[ \t\r\n]+(?=[!-9;-~]+:|From ))?(?:>?From (?![ \t]*:).*\r?\n)?/;

/** Undoes what editors, shells and mailbox files do to a message on its way to disk. Others pass untouched. */
export function unwrapSavedFile(file: Bytes): Bytes {
  const bytes = withLineFeeds(fromUtf16(file));
  return bytes.subarray(LEAD_IN.exec(binaryString(bytes.subarray(0, KiB)))?.[0].length);
}

const withLineFeeds = (bytes: Bytes): Bytes =>
  bytes.includes(LF) ? bytes : bytes.map((byte) => (byte === CR ? LF : byte));

/** The message in a saved file. `source` names the file in the error. */
export function asMessage(saved: Uint8Array, source: string): Bytes {
  const raw = unwrapSavedFile(toBytes(saved));
  if (!headerFields(raw).next().done) return raw;
  throw new PosternError("validation", `${source} is not a mail message: it does not begin with a header.`, {
    hint: "Give an .eml file, as a mail program saves one.",
  });
}
