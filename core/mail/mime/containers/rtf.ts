// Reads the words of an RTF body, or the HTML that Outlook has wrapped in it (MS-OXRTFEX).
import { type Bytes, binaryString } from "../../../lib/bytes.js";
import { hexPairAt } from "../../../lib/encoding.js";
import { decodeAs } from "../../charset.js";
import { charsetOfCodePage, charsetOfLabel } from "../../charsets/labels.js";

const [LF, CR, QUOTE, BACKSLASH, OPEN, CLOSE] = [0x0a, 0x0d, 0x27, 0x5c, 0x7b, 0x7d];
const CONTROL = /\\(?:([a-z]{1,32})(-?\d{1,10})? ?|.?)/isy;
/** Real documents stay under 50. Deeper groups share the state of the last. */
const MAX_GROUP_DEPTH = 256;

/** Groups that hold no words of the body, beside those that say so with `\*`. */
const UNSEEN = new Set("* fonttbl colortbl stylesheet info pict header footer".split(" "));
const CHARACTERS = new Map(
  Object.entries({
    ...{ par: "\n", line: "\n", row: "\n", "\n": "\n", "\r": "\n", tab: "\t", cell: "\t", "~": "\xa0", _: "-" },
    ...{ lquote: "‘", rquote: "’", ldblquote: "“", rdblquote: "”", bullet: "•", endash: "–", emdash: "—" },
  }),
);
/** The code page for each `\fcharset` of a font. */
const FONT_PAGES: Record<number, number> = {
  ...{ 0: 1252, 128: 932, 129: 949, 134: 936, 136: 950, 161: 1253, 162: 1254, 163: 1258 },
  ...{ 177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250 },
};

interface Group {
  isUnseen: boolean;
  /** After `\htmlrtf`: what only an RTF reader should show. */
  isRtfOnly: boolean;
  font: number | undefined;
  /** How many characters stand in for each `\u`, for older readers. */
  standIns: number;
}

export function readRtf(bytes: Bytes): { text: string; isHtml: boolean } {
  const source = binaryString(bytes);
  const reader = new Reader(bytes.length);
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    const escaped = byte === BACKSLASH && bytes[at + 1] === QUOTE ? hexPairAt(bytes, at + 2) : -1;
    if (escaped >= 0) {
      reader.addByte(escaped);
      at += 3;
    } else if (byte === BACKSLASH) {
      CONTROL.lastIndex = at;
      const [token = "", word = token.slice(1), number] = CONTROL.exec(source) ?? [];
      reader.control(word, number === undefined ? 1 : Number(number));
      at += token.length - 1 + (word === "bin" ? Math.max(Number(number ?? 0), 0) : 0);
    } else if (byte === OPEN) reader.open();
    else if (byte === CLOSE) reader.close();
    else if (byte !== CR && byte !== LF && byte !== 0) reader.addByte(byte);
  }
  return { text: reader.finish(), isHtml: reader.isHtml };
}

class Reader {
  isHtml = false;
  #group: Group = { isUnseen: false, isRtfOnly: false, font: undefined, standIns: 1 };
  readonly #outer: Group[] = [];
  #depth = 0;
  #page = 1252;
  readonly #fontPages = new Map<number | undefined, number | undefined>();
  #defaultFont: number | undefined;
  #standInsLeft = 0;
  /** Bytes that wait to be decoded, since a character may take two. */
  readonly #pending: Uint8Array;
  #pendingLength = 0;
  readonly #units: Uint16Array;
  #length = 0;

  constructor(size: number) {
    this.#pending = new Uint8Array(size);
    this.#units = new Uint16Array(size);
  }

  open(): void {
    this.#flush();
    if (++this.#depth <= MAX_GROUP_DEPTH) this.#outer.push({ ...this.#group });
  }

  close(): void {
    this.#flush();
    this.#standInsLeft = 0;
    if (this.#depth > 0 && this.#depth-- <= MAX_GROUP_DEPTH) this.#group = this.#outer.pop() ?? this.#group;
  }

  addByte(byte: number): void {
    if (this.#standInsLeft > 0) this.#standInsLeft--;
    else if (this.#group.isUnseen || this.#group.isRtfOnly) return;
    else if (byte < 0x80 && this.#pendingLength === 0) this.#units[this.#length++] = byte;
    else this.#pending[this.#pendingLength++] = byte;
  }

  control(word: string, number: number): void {
    if (word === "\\" || word === "{" || word === "}") {
      this.addByte(word.charCodeAt(0));
      return;
    }
    this.#flush();
    const group = this.#group;
    const character = word === "u" ? String.fromCharCode(number) : CHARACTERS.get(word);
    if (character && !group.isUnseen && !group.isRtfOnly) this.#write(character);
    this.#standInsLeft = word === "u" ? group.standIns : 0;

    if (UNSEEN.has(word)) group.isUnseen = true;
    else if (word === "htmltag" && this.isHtml) Object.assign(group, { isUnseen: false, isRtfOnly: false });
    else if (word === "htmlrtf") group.isRtfOnly = this.isHtml && number !== 0;
    else if (word === "fromhtml") this.isHtml = true;
    else if (word === "uc") group.standIns = number;
    else if (word === "ansicpg") this.#page = number;
    else if (word === "deff") this.#defaultFont = number;
    else if (word === "f") group.font = number;
    else if (word === "fcharset" && this.#fontPages.size < 1000) this.#fontPages.set(group.font, FONT_PAGES[number]);
  }

  finish(): string {
    this.#flush();
    return new TextDecoder("utf-16le").decode(this.#units.subarray(0, this.#length));
  }

  #flush(): void {
    if (this.#pendingLength === 0) return;
    const page = this.#fontPages.get(this.#group.font ?? this.#defaultFont) ?? this.#page;
    const charset = charsetOfLabel(charsetOfCodePage(page)) ?? "windows-1252";
    this.#write(decodeAs(this.#pending.subarray(0, this.#pendingLength), charset));
    this.#pendingLength = 0;
  }

  #write(text: string): void {
    for (let at = 0; at < text.length; at++) this.#units[this.#length++] = text.charCodeAt(at);
  }
}
