const isContinuation = (byte = 0): boolean => byte >> 6 === 0b10;

/**
 * Reads UTF-8 in which some bytes are Windows-1252, as when a gateway adds a footer without looking at the charset.
 * A character that was cut off stays U+FFFD. Undefined when nothing beyond ASCII is UTF-8.
 */
export function decodeMixedUtf8(bytes: Uint8Array): string | undefined {
  const mended = new Uint8Array(2 * bytes.length);
  let [length, hasUtf8] = [0, false];
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at++] as number;
    const wanted = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    let found = 0;
    while (found < wanted && isContinuation(bytes[at + found])) found++;
    hasUtf8 ||= found > 0 && found === wanted;

    if (lead < 0x80 || found > 0 || (wanted > 0 && at === bytes.length)) {
      mended[length++] = lead;
      while (found-- > 0) mended[length++] = bytes[at++] as number;
    } else {
      mended[length++] = 0xc0 | (lead >> 6);
      mended[length++] = lead & 0xbf;
    }
  }
  return hasUtf8 ? new TextDecoder().decode(mended.subarray(0, length)) : undefined;
}
