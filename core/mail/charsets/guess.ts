// Tells legacy charsets apart by where each keeps its everyday characters. That works on a subject of a few words,
// where statistics of letter frequency have nothing to go on.
import { KiB } from "../../lib/bytes.js";

const SAMPLE_BYTES = 8 * KiB;
const BACKSLASH = 0x5c;

type Pair = [lead: number, trail: number];

const within = (byte: number, low: number, high: number): boolean => byte >= low && byte <= high;
const isEuc = ([lead, trail]: Pair, last: number): boolean =>
  trail >= 0xa1 && (within(lead, 0xa1, 0xa3) || within(lead, 0xb0, last));
const isEucKana = ([lead, trail]: Pair): boolean => (lead === 0xa4 || lead === 0xa5) && trail >= 0xa1;

/** The charsets that these bytes may be in, the likeliest first. None, for text in a Latin alphabet. */
export function likelyCharsets(bytes: Uint8Array): string[] {
  const start = bytes.findIndex((byte) => byte >= 0x80);
  const sample = bytes.subarray(start, start + SAMPLE_BYTES);
  return start < 0 || sample.length < 4 ? [] : [...eastAsian(sample), ...cyrillic(sample)];
}

function eastAsian(sample: Uint8Array): string[] {
  const pairs: Pair[] = [];
  let [adjacent, spaced] = [0, 0];
  for (let at = 0; at < sample.length - 1; at++) {
    if ((sample[at] as number) < 0x80) continue;
    pairs.push([sample[at] as number, sample[++at] as number]);
    if ((sample[at + 1] ?? 0) >= 0x80 || sample[at] === BACKSLASH) adjacent++;
    if (sample[at + 1] === 0x20) spaced++;
  }
  // An accented letter and the letter after it make a valid pair too, but such pairs stand alone, and do not end
  // in a backslash.
  if (adjacent === 0 || adjacent < pairs.length / 3) return [];

  const share = (test: (pair: Pair) => boolean): number => pairs.filter(test).length / pairs.length;
  const mostly = (test: (pair: Pair) => boolean): boolean => share(test) >= 0.8;
  const fits = {
    // Curly quotes before letters have the leads of kanji, but are never followed by a high byte.
    shift_jis:
      mostly(([lead]) => lead <= 0x98) &&
      share(([lead, trail]) => lead <= 0x83 || trail >= 0x80 || trail === BACKSLASH) > 0.2,
    "euc-jp": mostly((pair) => isEucKana(pair) || isEuc(pair, 0xcf)) && share(isEucKana) > 0.2,
    // Hangul fills the rows of only the first half of the common Chinese characters, and is written with spaces.
    "euc-kr": share((pair) => isEuc(pair, 0xc8)) >= 0.95 && (spaced > 0 || pairs.length >= 5),
    gbk: mostly((pair) => isEuc(pair, 0xd7)),
    big5: mostly(([lead]) => within(lead, 0xa1, 0xc6)),
  };
  return Object.entries(fits).flatMap(([charset, isLikely]) => (isLikely ? [charset] : []));
}

/** Whole words of high bytes. The two charsets keep their small letters in opposite halves. */
function cyrillic(sample: Uint8Array): string[] {
  const isLetter = (byte = 0): boolean => byte >= 0xc0;
  const high = sample.filter((byte) => byte >= 0x80);
  const inWords = sample.filter((byte, at) => isLetter(byte) && isLetter(sample[at - 1]) && isLetter(sample[at - 2]));
  if (inWords.length < 3 || inWords.length < high.length / 3) return [];
  return [high.filter((byte) => byte >= 0xe0).length > high.length / 2 ? "windows-1251" : "koi8-r"];
}
