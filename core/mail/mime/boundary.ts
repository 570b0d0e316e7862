import { binaryString, KiB } from "../../lib/bytes.js";
import { readParameter } from "../headers/parameters.js";
import type { Part } from "./part.js";

/** A line that may be a boundary, and whether the headers of a part follow it. */
const DASHED_LINE = /^--([^\r\n]{1,200})\r*\n(content-)?/im;

/** The boundary of a multipart: the one that it declares, unless its body plainly uses another. */
export function boundaryOf({ contentType: header = "", body }: Part): string {
  const declared = readParameter(header, "boundary").trimEnd();
  if (declared && binaryString(body.subarray(0, declared.length + 3)).trimEnd() === `--${declared}`) return declared;

  const top = binaryString(body.subarray(0, 2 * KiB));
  const line = DASHED_LINE.exec(top);
  const used = line?.[1]?.trimEnd();
  if (!line || !used || used === `${declared}--`) return declared;
  if (declared && top.split("\n").some((text) => text.trimEnd() === `--${declared}`)) return declared;

  const bare = (text: string): string => text.replace(/["'\\\s]/g, "");
  const isMisquoted = /\w/.test(used) && bare(header).includes(`=${bare(used)}`);
  // Words above the line would be lost as a preamble, so it must be no more than the usual note.
  const opensBody = line[2] !== undefined && /^\s*$|\bMIME\b/.test(top.slice(0, line.index));
  return isMisquoted || opensBody ? used : declared;
}
