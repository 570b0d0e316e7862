// Reads the winmail.dat in which Outlook wraps a message's files and body (MS-OXTNEF).
import type { Bytes } from "../../../lib/bytes.js";
import { cleanText, decodeText } from "../../charset.js";
import { charsetOfCodePage } from "../../charsets/labels.js";

const ATTRIBUTE = {
  ...{ body: 0x800c, fileData: 0x800f, fileTitle: 0x8010, nextFile: 0x9002 },
  ...{ messageProperties: 0x9003, fileProperties: 0x9005, codePage: 0x9007 },
};
/** The MAPI properties that are kept. The older attributes that say the same are kept among them. */
const PROPERTY = {
  ...{ body: 0x1000, rtf: 0x1009, html: 0x1013, htmlCodePage: 0x3fde },
  ...{ displayName: 0x3001, data: 0x3701, shortName: 0x3704, longName: 0x3707, type: 0x370e, contentId: 0x3712 },
};
const KEPT = new Set(Object.values(PROPERTY));
const [OBJECT, STRING, UNICODE, BINARY, MULTIPLE] = [0x0d, 0x1e, 0x1f, 0x102, 0x1000];
const FIXED_SIZES: Record<number, number> = {
  1: 4,
  2: 4,
  3: 4,
  4: 4,
  5: 8,
  6: 8,
  7: 8,
  10: 4,
  11: 4,
  20: 8,
  64: 8,
  72: 16,
};
const [GUID_BYTES, FIRST_NAMED, LONGEST_NAME] = [16, 0x8000, 2048];

type Properties = Map<number, { type: number; bytes: Bytes }>;

export interface EncodedText {
  bytes: Bytes;
  charset: string | undefined;
}

/** All of its bytes are views of the container. */
export interface Tnef {
  files: { name: string; type: string; contentId: string; content: Bytes }[];
  text: EncodedText | undefined;
  html: EncodedText | undefined;
  compressedRtf: Bytes | undefined;
  /** False when it is damaged, or has more than `mostFiles`. */
  isWhole: boolean;
}

export function readTnef(bytes: Bytes, mostFiles: number): Tnef {
  const message: Properties = new Map();
  const files: Properties[] = [];
  let [charset, isWhole]: [string | undefined, boolean] = [undefined, true];

  // A signature and a key come first. Some programs leave a line break after the last attribute.
  for (const cursor = new Cursor(bytes.subarray(6)); cursor.left > 2; ) {
    const [, id, , size] = [cursor.number(1), cursor.number(2), cursor.number(2), cursor.number(4)];
    const data = cursor.take(size);
    if (cursor.left < 0 || (id === ATTRIBUTE.nextFile && files.length >= mostFiles)) {
      isWhole = false;
      break;
    }
    cursor.take(2);
    const file = files.at(-1);
    if (id === ATTRIBUTE.nextFile) files.push(new Map());
    else if (id === ATTRIBUTE.codePage) charset = charsetOfCodePage(new Cursor(data).number(4));
    else if (id === ATTRIBUTE.body) message.set(PROPERTY.body, { type: STRING, bytes: data });
    else if (id === ATTRIBUTE.fileTitle) file?.set(PROPERTY.shortName, { type: STRING, bytes: data });
    else if (id === ATTRIBUTE.fileData && !file?.has(PROPERTY.data))
      file?.set(PROPERTY.data, { type: BINARY, bytes: data });
    else if (id === ATTRIBUTE.messageProperties) isWhole = readProperties(data, message) && isWhole;
    else if (id === ATTRIBUTE.fileProperties && file) isWhole = readProperties(data, file) && isWhole;
  }

  const encoded = (properties: Properties, id: number, label = charset): EncodedText | undefined => {
    const value = properties.get(id);
    return value && { bytes: value.bytes, charset: value.type === UNICODE ? "utf-16le" : label };
  };
  const string = (file: Properties, id: number): string => {
    const value = encoded(file, id);
    return value ? cleanText(decodeText(value.bytes.subarray(0, LONGEST_NAME), value.charset)) : "";
  };
  const htmlPage = message.get(PROPERTY.htmlCodePage);
  return {
    files: files.flatMap((file) => {
      const content = file.get(PROPERTY.data)?.bytes;
      const name =
        string(file, PROPERTY.longName) || string(file, PROPERTY.shortName) || string(file, PROPERTY.displayName);
      const [type, contentId] = [string(file, PROPERTY.type), string(file, PROPERTY.contentId)];
      return content ? [{ name, type, contentId, content }] : [];
    }),
    text: encoded(message, PROPERTY.body),
    html: encoded(message, PROPERTY.html, htmlPage && charsetOfCodePage(new Cursor(htmlPage.bytes).number(4))),
    compressedRtf: message.get(PROPERTY.rtf)?.bytes,
    isWhole,
  };
}

/** False when the list is damaged. No count is trusted: each turn of a loop uses up bytes, or ends it. */
function readProperties(bytes: Bytes, into: Properties): boolean {
  const cursor = new Cursor(bytes);
  for (let count = cursor.number(4); count > 0; count--) {
    const [flagged, id] = [cursor.number(2), cursor.number(2)];
    if (id >= FIRST_NAMED) {
      cursor.take(GUID_BYTES);
      const [isString, number] = [cursor.number(4), cursor.number(4)];
      if (isString) cursor.takePadded(number);
    }
    const type = flagged & ~MULTIPLE;
    const isSized = [OBJECT, STRING, UNICODE, BINARY].includes(type);
    if (!isSized && !FIXED_SIZES[type]) return false;

    for (let values = isSized || flagged & MULTIPLE ? cursor.number(4) : 1; values > 0; values--) {
      const value = cursor.takePadded(FIXED_SIZES[type] ?? cursor.number(4));
      if (cursor.left < -3) return false;
      // An object starts with the id of its interface.
      if (KEPT.has(id)) into.set(id, { type, bytes: type === OBJECT ? value.subarray(GUID_BYTES) : value });
    }
  }
  return true;
}

/** Reads little-endian data. Past the end it gives nothing, and `left` is negative. */
class Cursor {
  readonly #bytes: Bytes;
  #at = 0;

  constructor(bytes: Bytes) {
    this.#bytes = bytes;
  }

  get left(): number {
    return this.#bytes.length - this.#at;
  }

  take(length: number): Bytes {
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  takePadded(length: number): Bytes {
    return this.take(Math.ceil(length / 4) * 4).subarray(0, length);
  }

  number(size: number): number {
    let value = 0;
    for (let place = 0; place < size; place++) value += (this.#bytes[this.#at++] ?? 0) * 256 ** place;
    return value;
  }
}
