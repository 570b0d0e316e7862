import { type Bytes, binaryString, KiB } from "../../lib/bytes.js";
import { cleanText, decodeText } from "../charset.js";
import type { Leaf } from "./leaf.js";

const META_CHARSET = /<meta[^<>]*?charset\s*=[\s"']*([^\s"';>]+)/i;

/** The text of a part, with plain line feeds, from its bytes or the first of them. */
export function textOf(leaf: Leaf, bytes: Bytes): string {
  const text = decodeText(bytes, labelOf(leaf, bytes), leaf.likelyCharset).replace(/\r\n/g, "\n");
  const ended = lacksLastLineBreak(leaf) ? `${text.replace(/\r$/, "")}\n` : text;
  return cleanText(leaf.flow === "fixed" ? ended : unwrap(ended, leaf.flow === "delsp"));
}

function labelOf(leaf: Leaf, bytes: Bytes): string | undefined {
  // Other charsets of the enclosing part are tried once the bytes prove not to be UTF-8, which UTF-7 never does.
  const inherited = /utf.?7$/i.test(leaf.likelyCharset ?? "") ? leaf.likelyCharset : undefined;
  return leaf.charset ?? charsetInMarkup(leaf, bytes) ?? inherited;
}

function charsetInMarkup({ type }: Leaf, bytes: Bytes): string | undefined {
  const charset = type === "text/html" ? META_CHARSET.exec(binaryString(bytes.subarray(0, KiB)))?.[1] : undefined;
  // Markup that can be read as ASCII is not UTF-16, whatever it says.
  return charset && /^utf.?16/i.test(charset) ? undefined : charset;
}

/** SMTP ends the last line of a message, so a saved message reads the same with that line break or without. */
function lacksLastLineBreak({ endsMessage, encoding, body }: Leaf): boolean {
  if (!endsMessage || encoding === "base64" || body.length === 0) return false;
  const last = binaryString(body.subarray(-1));
  return last !== "\n" && !(last === "=" && encoding === "quoted-printable");
}

/** Joins the lines of `format=flowed`: one that ends in a space goes on in the next, if that is quoted as deeply. */
function unwrap(text: string, deletesSpace: boolean): string {
  const pieces: string[] = [];
  let openDepth = -1;
  for (const line of text.split("\n")) {
    let depth = 0;
    while (line[depth] === ">") depth++;
    const words = line.slice(line[depth] === " " ? depth + 1 : depth);
    const isSignature = words === "-- ";
    if (depth === openDepth && !isSignature) {
      if (deletesSpace) pieces.push((pieces.pop() ?? "").slice(0, -1));
      pieces.push(words);
    } else {
      if (pieces.length > 0) pieces.push("\n");
      pieces.push(depth > 0 ? line : words);
    }
    openDepth = words.endsWith(" ") && !isSignature ? depth : -1;
  }
  return pieces.join("");
}
