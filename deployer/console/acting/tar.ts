// The ustar format, which every system unpacks. Unlike zip, it needs no extension for large or many files.
import { type Bytes, concat, utf8 } from "../../../core/lib/bytes.js";

const BLOCK = 512;
const AT = { name: 0, mode: 100, owner: 108, group: 116, size: 124, time: 136, checksum: 148, type: 156, magic: 257 };

export const TAR_END = new Uint8Array(2 * BLOCK);

/** The name may have up to 100 bytes. */
export function tarEntry(name: string, content: Bytes): Bytes {
  const header = new Uint8Array(BLOCK);
  const write = (field: keyof typeof AT, text: string): void => header.set(utf8(text), AT[field]);
  const octal = (value: number, digits: number): string => value.toString(8).padStart(digits, "0");
  write("name", name);
  write("mode", octal(0o600, 7));
  write("owner", octal(0, 7));
  write("group", octal(0, 7));
  write("size", octal(content.length, 11));
  write("time", octal(Math.floor(Date.now() / 1000), 11));
  write("type", "0");
  write("magic", "ustar\u000000");
  // The checksum counts its own field as spaces.
  write("checksum", " ".repeat(8));
  const sum = header.reduce((all, byte) => all + byte);
  write("checksum", `${octal(sum, 6)}\0`);
  return concat([header, content, new Uint8Array((BLOCK - (content.length % BLOCK)) % BLOCK)]);
}
