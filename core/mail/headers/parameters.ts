import { utf8 } from "../../lib/bytes.js";
import { unescapeBytes } from "../../lib/encoding.js";
import { decodeText } from "../charset.js";

/** Real ones stay under 2 KiB. */
const LONGEST_VALUE = 16_384;
/**
 * A comment, or else a name, its RFC 2231 marks, and a value in quotes or without. A missing closing quote is forgiven,
 * and so is a missing `;` before a name that mail programs write.
 */
const PARAMETER =
  /\([^()]*\)|(?<=[;\s])([\w-]+)(?:\*(\d+))?(\*)?\s*=\s*(?:"((?:\\.|[^"\\])*)"?|([^;]*?)(?=;|$|\s(?:charset|format|delsp|boundary|(?:file)?name)=))/gis;
const TRAILING_COMMENT = /\s\([^()]*\)$/;

/**
 * A parameter of a header such as `Content-Type`, by its lower-case name. Its value may be continued and have a charset
 * (RFC 2231). The first of a name wins, and one that is missing is empty.
 */
export function readParameter(header: string | undefined, name: string): string {
  if (!header?.toLowerCase().includes(name)) return "";
  const pieces: { number: number; isEscaped: boolean; text: string }[] = [];
  const value = header.slice(0, LONGEST_VALUE);
  // `matchAll` would copy the pattern, which costs more than reading a short header.
  PARAMETER.lastIndex = 0;
  for (let found = PARAMETER.exec(value); found; found = PARAMETER.exec(value)) {
    const [, key, number, star, quoted, bare = ""] = found;
    if (key?.toLowerCase() !== name) continue;
    const text = quoted?.replace(/\\(.)/gs, "$1") ?? bare.trim().replace(TRAILING_COMMENT, "").trim();
    if (number === undefined && !star) return text;
    pieces.push({ number: Number(number ?? 0), isEscaped: star !== undefined, text });
  }
  pieces.sort((one, other) => one.number - other.number);
  if (!pieces.some(({ isEscaped }) => isEscaped)) return pieces.map(({ text }) => text).join("");

  const joined = pieces.map(({ isEscaped, text }) => (isEscaped ? text : text.replaceAll("%", "%25"))).join("");
  const [label = "", charset] = (pieces[0]?.isEscaped && /^([^']*)'[^']*'/.exec(pieces[0].text)) || [];
  return decodeText(unescapeBytes(utf8(joined.slice(label.length)), "%"), charset);
}
