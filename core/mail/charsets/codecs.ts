// Decoders for legacy charsets. workerd's follow the Encoding Standard. Node's lack thousands of Korean and Chinese
// characters, so a library stands in for them there, loaded by the first message that needs it.

interface Decoder {
  /** The standard name of its charset. */
  encoding: string;
  decode(bytes: Uint8Array): string;
}

/** These need no library. What Node gets wrong in Windows-1252, `cleanText` puts right. */
const EVERYWHERE = /^(?:utf-|windows-1252$|iso-8859-1$)/;

/** Windows names a charset by its code page, and so do mail programs, in many spellings. */
const CODE_PAGES: Record<number, string> = {
  ...{ 866: "ibm866", 874: "windows-874", 932: "shift_jis", 936: "gbk", 949: "euc-kr", 950: "big5" },
  ...{ 1200: "utf-16le", 10000: "macintosh", 20866: "koi8-r", 21866: "koi8-u", 51932: "euc-jp", 51949: "euc-kr" },
  ...{ 50220: "iso-2022-jp", 50221: "iso-2022-jp", 50222: "iso-2022-jp", 54936: "gb18030", 65001: "utf-8" },
};

/** For labels that the standard does not know, once their punctuation is gone. */
const SPELLINGS: [RegExp, string][] = [
  [/^(?:shiftjis|windows31j|mskanji)$/, "shift_jis"],
  [/^(?:iso2022jp.*|junet)$/, "iso-2022-jp"],
  [/^(?:uhc|ksc5601.*)$/, "euc-kr"],
  [/^euccn$/, "gbk"],
  [/^(euc|koi8|tis|utf)(\w+)$/, "$1-$2"],
  [/^iso8859(\d+)[ie]?$/, "iso-8859-$1"],
];

let Implementation: new (label: string, options: { fatal: boolean; ignoreBOM: boolean }) => Decoder = TextDecoder;
let state: "unused" | "wanted" | "ready" = "unused";
const decoders = new Map<string, Decoder | undefined>();

export function charsetOfCodePage(page: number): string | undefined {
  if (page >= 1250 && page <= 1258) return `windows-${page}`;
  return page > 28590 && page <= 28606 ? `iso-8859-${page - 28590}` : CODE_PAGES[page];
}

/** Undefined for a charset that is not known. It puts U+FFFD for what it cannot decode. */
export function decoderFor(label: string): Decoder | undefined {
  const name = label.slice(0, 40).trim().toLowerCase();
  if (!decoders.has(name)) {
    if (!EVERYWHERE.test(name)) wantCodecs();
    // The labels come from mail, so there is no end to them.
    if (decoders.size === 100) decoders.clear();
    decoders.set(name, create(name) ?? create(respell(name)));
  }
  return decoders.get(name);
}

function create(label: string): Decoder | undefined {
  try {
    return new Implementation(label, { fatal: false, ignoreBOM: false });
  } catch {
    return undefined;
  }
}

function respell(label: string): string {
  // "3d" is what remains of an "=" that was escaped once too often.
  const bare = label.replace(/^(?:3d|x-ms-|x-|cs)|[^a-z\d]/g, "");
  const page = /^(?:cp|win|windows|ms|ibm)(\d+)$/.exec(bare)?.[1];
  if (page) return charsetOfCodePage(Number(page)) ?? bare;
  const spelling = SPELLINGS.find(([pattern]) => pattern.test(bare));
  return spelling ? bare.replace(...spelling) : bare;
}

/** Says that a legacy charset will be decoded, though perhaps only after `withCodecs` has returned. */
export function wantCodecs(): void {
  if (state !== "unused") return;
  const reads = (label: string, ...bytes: number[]): string | undefined => create(label)?.decode(new Uint8Array(bytes));
  state = reads("euc-kr", 0x8c, 0x63) === "똠" && reads("koi8-u", 0xae) === "ў" ? "ready" : "wanted";
}

/** Runs `read`, and once more if it turns out to need the library. That happens once in the life of a process. */
export async function withCodecs<T>(read: () => Promise<T>): Promise<T> {
  const before = Implementation;
  const result = await read();
  if (state === "wanted") {
    // In a bundle for workerd, this is the runtime's own decoder, without the library's tables.
    // Its types are not asked for, since they would bring Node's into the Worker.
    const library: { TextDecoder: typeof Implementation } = await import("@exodus/bytes/encoding-browser.js" as string);
    Implementation = library.TextDecoder;
    decoders.clear();
    state = "ready";
  }
  return Implementation === before ? result : read();
}
