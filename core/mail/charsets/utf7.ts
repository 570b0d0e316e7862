const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const [PLUS, MINUS] = [0x2b, 0x2d];

/** UTF-7 (RFC 2152), in which Exchange writes its bounces: ASCII, with runs of UTF-16 in base64 after a `+`. */
export function decodeUtf7(bytes: Uint8Array): string {
  const utf16 = new Uint8Array(2 * bytes.length);
  let length = 0;
  const write = (unit: number): void => {
    utf16[length++] = unit;
    utf16[length++] = unit >> 8;
  };

  for (let at = 0; at < bytes.length; ) {
    const byte = bytes[at++] as number;
    const start = at;
    let [bits, count] = [0, 0];
    for (; byte === PLUS && at < bytes.length; at++) {
      const sextet = BASE64.indexOf(String.fromCharCode(bytes[at] as number));
      if (sextet < 0) break;
      bits = (bits << 6) | sextet;
      count += 6;
      if (count < 16) continue;
      count -= 16;
      write(bits >> count);
    }
    if (at === start) write(byte);
    if (byte === PLUS && bytes[at] === MINUS) at++;
  }
  return new TextDecoder("utf-16le").decode(utf16.subarray(0, length));
}
