import { attributionStart, isUnmistakable, leadingAttribution, MAX_LINES, unwrap } from "./attribution.js";
import { type Field, isHeaderBlock, readBlock, readRunOn } from "./header-block.js";
import { isGroupWiseAttribution, isRule, type Line, leadsIn, lineAbove, nextFilled, STROKE } from "./lines.js";
import { FORWARDED, ORIGINAL_MESSAGE } from "./phrases.js";

/** What a mail program writes above an earlier message, in a reply or in a forward. */
export interface Introduction {
  start: number;
  /** The line after it. */
  end: number;
  /** Such as "Original Message". */
  title?: string | undefined;
  fields?: Field[] | undefined;
  attribution?: string | undefined;
  /** The start of the earlier message, where that is on the introduction's last line. */
  runsOn?: string | undefined;
  /** The person's words lead into it, so in a reply it is part of what they say. */
  isPasted?: boolean | undefined;
}

/** A phrase between two rules. */
const TITLE = new RegExp(
  `^${STROKE}{2,} ?((?!${STROKE})\\S.{0,160}?) ?${STROKE}{2,} ?(?!${STROKE})(?=$|\\S.{0,24}[:：])`,
);

/** A label's colon, a rule, or GroupWise's marks. An attribution that has none of them has an address. */
const MAY_INTRODUCE = new RegExp(`[:：]|^${STROKE}{2}|(?:>|---)$`);

const MAX_TITLE_WORDS = 6;

/** Every introduction in order, those inside quotes too. `topic` is the subject, which headers tend to repeat. */
export function* introductionsIn(lines: readonly Line[], topic: string): Generator<Introduction, undefined> {
  let addressAt = -MAX_LINES;
  for (let at = 0; at < lines.length; at++) {
    const { words = "", role, markup } = lines[at] ?? {};
    if (words.includes("@")) addressAt = at;
    // Most lines are prose, which is none of these.
    if (!words || !(MAY_INTRODUCE.test(words) || role === "attribution" || markup || at - addressAt < MAX_LINES))
      continue;
    const introduction =
      titledAt(lines, at, topic) ?? blockAt(lines, at, topic) ?? attributionAt(lines, at) ?? markedAt(lines, at);
    if (!introduction) continue;
    yield introduction;
    at = introduction.end - 1;
  }
}

function titledAt(lines: readonly Line[], start: number, topic: string): Introduction | undefined {
  const { text = "", words = "" } = lines[start] ?? {};
  const [ruled, phrase] = TITLE.exec(words) ?? [];
  // Apple Mail's "Begin forwarded message:" has no rules.
  const announces = /[:：]$/.test(words) && FORWARDED.test(words) && words.split(" ").length <= MAX_TITLE_WORDS;
  const title = phrase ?? (announces ? words : undefined);
  if (title === undefined) return undefined;

  const end = start + 1;
  if (ruled && ruled !== words) {
    const fields = readRunOn(text);
    return isHeaderBlock(fields, topic, "title") ? { start, end, title, fields } : undefined;
  }
  const next = nextFilled(lines, end);
  const isKnown = ORIGINAL_MESSAGE.test(title) || FORWARDED.test(title);
  // People draw rules around words too, such as "--- End of log ---".
  if (!isKnown && next > end) return undefined;
  const block = readBlock(lines, next);
  if (isHeaderBlock(block.fields, topic, "title")) return { start, title, ...block };
  if (!ruled) return undefined;
  const attribution = attributionAt(lines, next);
  if (attribution) return { ...attribution, start, title };
  return isKnown ? { start, end, title } : undefined;
}

function blockAt(lines: readonly Line[], start: number, topic: string): Introduction | undefined {
  const block = readBlock(lines, start);
  if (block.fields.length < 2) return undefined;
  const above = lineAbove(lines, start);
  const isRuled = lines[start]?.markup !== undefined || (above !== undefined && isRule(above));
  if (!isHeaderBlock(block.fields, topic, isRuled ? "rule" : undefined)) return undefined;
  return { start, ...block, isPasted: !isRuled && leadsIn(above) };
}

/** The attribution that was marked from `at` on, or else one that ends there. */
function attributionAt(lines: readonly Line[], at: number): Introduction | undefined {
  const { text = "", words = "", role } = lines[at] ?? {};
  let end = at + 1;
  if (role === "attribution") {
    while (lines[end]?.role === "attribution") end++;
    return { start: at, end, attribution: unwrap(lines.slice(at, end)) };
  }
  if (isGroupWiseAttribution(words)) return { start: at, end, attribution: words };
  const leading = leadingAttribution(words);
  if (leading)
    return {
      start: at,
      end,
      attribution: leading,
      runsOn: text.slice(text.indexOf(":", text.indexOf(">", text.indexOf("@"))) + 1),
    };
  const start = attributionStart(lines, at, isUnmistakable);
  return start === undefined ? undefined : { start, end, attribution: unwrap(lines.slice(start, end)) };
}

/** Where the HTML says that the earlier message starts, though the text does not show it. */
const markedAt = (lines: readonly Line[], start: number): Introduction | undefined =>
  lines[start]?.markup === "end" ? { start, end: start + 1, title: "", runsOn: lines[start]?.text } : undefined;
