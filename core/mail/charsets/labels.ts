// The names that mail gives to charsets.
import { decoders } from "./libraries.cjs";

/** Windows names a charset by its code page, and so do mail programs, in many spellings. */
const CODE_PAGES: Record<number, string> = {
  ...{ 866: "ibm866", 874: "windows-874", 932: "shift_jis", 936: "gbk", 949: "euc-kr", 950: "big5" },
  ...{ 1200: "utf-16le", 10000: "macintosh", 20866: "koi8-r", 21866: "koi8-u", 51932: "euc-jp", 51949: "euc-kr" },
  ...{ 50220: "iso-2022-jp", 50221: "iso-2022-jp", 50222: "iso-2022-jp", 54936: "gb18030", 65001: "utf-8" },
};

/** For labels that the Encoding Standard does not know, once their punctuation is gone. */
const SPELLINGS: [RegExp, string][] = [
  [/^(?:shiftjis|windows31j|mskanji)$/, "shift_jis"],
  [/^(?:iso2022jp.*|junet)$/, "iso-2022-jp"],
  [/^(?:uhc|ksc5601.*)$/, "euc-kr"],
  [/^euccn$/, "gbk"],
  [/^(euc|koi8|tis|utf)(\w+)$/, "$1-$2"],
  [/^iso8859(\d+)[ie]?$/, "iso-8859-$1"],
];

export function charsetOfCodePage(page: number): string | undefined {
  if (page >= 1250 && page <= 1258) return `windows-${page}`;
  return page > 28590 && page <= 28606 ? `iso-8859-${page - 28590}` : CODE_PAGES[page];
}

/** The standard name of a charset. Undefined for one that cannot be decoded. */
export function charsetOfLabel(written = ""): string | undefined {
  const label = written.slice(0, 40).trim().toLowerCase();
  if (/^(?:iso-8859-1|windows-1252|(?:us-)?ascii)$/.test(label)) return "windows-1252";
  if (label === "" || label === "utf-8") return label || undefined;
  const { normalizeEncoding } = decoders();
  const charset = normalizeEncoding(label) ?? normalizeEncoding(respell(label));
  // These two stand for charsets that browsers refuse to decode.
  return !charset || charset === "replacement" || charset === "x-user-defined" ? undefined : charset;
}

function respell(label: string): string {
  // "3d" is what remains of an "=" that was escaped once too often.
  const bare = label.replace(/^(?:3d|x-ms-|x-|cs)|[^a-z\d]/g, "");
  const page = /^(?:cp|win|windows|ms|ibm)(\d+)$/.exec(bare)?.[1];
  if (page) return charsetOfCodePage(Number(page)) ?? bare;
  const spelling = SPELLINGS.find(([pattern]) => pattern.test(bare));
  return spelling ? bare.replace(...spelling) : bare;
}
