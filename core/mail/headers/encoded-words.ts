// Mends the encoded words (RFC 2047) that mail programs commonly get wrong, so that postal-mime can decode them.
import { fromBase64, hex } from "../../lib/encoding.js";

const Q_WORD = /=\?[\w*-]+\?q\?[^?<>@"]*\?=/gi;
const B_WORD = /(=\?[\w*-]+)\?b\?([a-z\d+/]*={0,2})\?=/gi;

/** A comma left bare inside a word would cut the name in two. */
export const escapeSeparators = (value: string): string =>
  value.replace(Q_WORD, (word) => word.replace(/[,;:()]/g, (mark) => `=${mark.charCodeAt(0).toString(16)}`));

/** A character may be split between two words. The decoder cannot join padded base64, but can the same bytes as Q. */
export const makeJoinable = (value: string): string =>
  value.replace(B_WORD, (word, start: string, text: string) => {
    const bytes = fromBase64(text);
    return bytes ? `${start}?q?${hex(bytes).replace(/../g, "=$&")}?=` : word;
  });
