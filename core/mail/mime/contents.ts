import type { Bytes } from "../../lib/bytes.js";
import { PosternError } from "../../lib/errors.js";
import type { HeaderField } from "../headers/block.js";
import { type Bodies, readBodies } from "./bodies.js";
import { outlineOf } from "./outline.js";
import { readPart } from "./part.js";
import { unwrapSavedFile } from "./saved-file.js";

/** A message taken apart and decoded, before anything is concluded from it. */
export interface Contents extends Bodies {
  raw: Bytes;
  fields: HeaderField[];
  /** The best guess for a header that is not in UTF-8. */
  charset: string | undefined;
  /** The HTML is the body, even if there is some text as well. */
  opensWithHtml: boolean;
  problems: Set<string>;
  /** False when part of the message is in neither the bodies nor the attachments. */
  isWhole: boolean;
}

/** `beforeFullParse` is called in the rare case that files must go through the parser. A `PosternError` stops it. */
export async function readContents(raw: Bytes, beforeFullParse?: () => void): Promise<Contents> {
  const message = readPart(unwrapSavedFile(raw));
  const outline = outlineOf(message);
  const { problems, charset, opensWithHtml = false } = outline;
  if (message.bytes.length === 0) problems.add("The message is empty.");
  if (message.header === "too long") problems.add("The headers are too long. The rest of them were left out.");
  if (message.header === "cut short") problems.add("A line among the headers is not one. The text starts there.");

  const bodies = await readBodies(message, outline, beforeFullParse).catch((error: Error): Bodies => {
    if (error instanceof PosternError) throw error;
    outline.isWhole = false;
    problems.add(`The body could not be read: ${error.message}.`);
    return { text: "", html: undefined, attachments: [] };
  });
  const isWhole = outline.isWhole && message.header !== "too long";
  return { ...bodies, raw, fields: message.fields, charset, opensWithHtml, problems, isWhole };
}
