import { binaryString, KiB } from "../../lib/bytes.js";
import { fromBinaryString } from "../../lib/encoding.js";
import { charsetOfLabel } from "./labels.js";
import { detector } from "./libraries.cjs";

/** The library counts common letters, so it is shown only the passages that need it, and a short one several times. */
const [SHORTEST_SAMPLE, LONGEST_SAMPLE] = [64, 2 * KiB];
/** On a few words it is seldom sure, so the charsets that most mail without a label is in start with a lead. */
const LEAD: Record<string, number> = { "ISO-8859-1": 15, "windows-1252": 15, "windows-1251": 10, GB18030: 1 };
const LEAST_CONFIDENCE = 20;

/** The legacy charset that these bytes look like. */
export function detectCharset(bytes: Uint8Array): string {
  const from = Math.max(bytes.findIndex((byte) => byte > 0x7f) - SHORTEST_SAMPLE, 0);
  const lines = binaryString(bytes.subarray(from, from + 8 * LONGEST_SAMPLE)).split(/[\n<>"]/);
  const text = `${lines.filter((line) => /[\x80-\xff]/.test(line)).join(" ")} `.slice(0, LONGEST_SAMPLE);
  if (text.replace(/[^\x80-\xff]+/g, "").length < 4) return "windows-1252";

  const [best] = detector()
    .analyse(fromBinaryString(text.repeat(Math.ceil(SHORTEST_SAMPLE / text.length))))
    .map(({ name, confidence }) => ({ name, confidence: confidence + (LEAD[name] ?? 0) }))
    .filter(({ name, confidence }) => confidence >= LEAST_CONFIDENCE && !name.startsWith("UTF"))
    .sort((one, other) => other.confidence - one.confidence);
  return charsetOfLabel(best?.name) ?? "windows-1252";
}
