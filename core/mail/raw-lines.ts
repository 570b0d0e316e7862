const [TAB, LF, CR, SPACE] = [0x09, 0x0a, 0x0d, 0x20];

export const isSpace = (byte: number | undefined): boolean => byte === SPACE || byte === TAB;

/** `indexOf` is quick over a long way, but slow to start, which tells on a million short lines. */
export function find(bytes: Uint8Array, byte: number, from: number): number {
  const near = Math.min(from + 16, bytes.length);
  for (let at = from; at < near; at++) if (bytes[at] === byte) return at;
  return bytes.indexOf(byte, near);
}

export const nextLine = (bytes: Uint8Array, at: number): number => find(bytes, LF, at) + 1 || bytes.length;

export function blankLineLength(bytes: Uint8Array, start: number): number {
  let at = start;
  while (bytes[at] === CR) at++;
  return bytes[at] === LF ? at + 1 - start : 0;
}

/** Where a line's text ends, given where the next line starts. */
export function beforeLineBreak(bytes: Uint8Array, lineEnd: number): number {
  let end = bytes[lineEnd - 1] === LF ? lineEnd - 1 : lineEnd;
  while (bytes[end - 1] === CR) end--;
  return end;
}
