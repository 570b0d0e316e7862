import { unwrap } from "./attribution.js";
import { isRule, type Line } from "./lines.js";
import { withoutNotice } from "./office.js";
import { DEVICE, isLegalNotice, SENT_FROM, SIGNATURE_WORDS } from "./phrases.js";

const MAX_FOOTER_WORDS = 9;
/** Below a separator that has lost its space, more lines than this are taken for the message going on. */
const MAX_SIGNATURE_LINES = 12;
const APOLOGY = /[,.] (?:please )?(?:excuse|pardon|forgive|sorry for) .{0,30}$/i;
const LINK_TARGET = / ?<http[^<>]*>|\(http[^()]*\)/g;
/** An English footer ends on a name or on one of these words. A sentence goes on: "Sent from Outlook it fails." */
const RUNS_ON = /^Sent .* (?!(?:\w*phone|mobile|tablet|device|app|e?mail|network)\b)[a-z]+\.?$/;
const LAST_WORDS = /(?: \p{Ll}+){3}\.?$/u;
const POSTSCRIPT = /^(?:P\.? ?P?\.? ?S\b|追伸)/i;
/** A label such as "tel:", an address or a link. */
const CONTACT = /^[^\s:]+:|(?<!\S)\S*(?:@|:\/\/|www\.)\S*/g;
/** Below its first paragraph, a signature shows itself by an address, a link, a phone number or a company. */
const DETAILS =
  /@|https?:|www\.|[+(]\d[\d ().-]{7}|\b(?:tel|fax|phone|mobile?|ltd|inc|llc|plc|gmbh)\b|^\[(?:image|cid):/i;
const ASKS_OR_TELLS = /\bI[ '’]\p{Ll}|\b(?:[Pp]lease(?! (?:consider|note))|[Aa]lso|[Bb]tw|[Ii]ch|[Bb]itte)\b/u;
const LIST_ITEM = /^(?:\d\d?[.)]|[-*•]) \p{Ll}/u;
const PLAIN_WORD = /(?<![\p{L}\p{M}'’.-])(?:\p{Ll}{2,}|\p{Lo}+)(?!\p{L})/gu;

/** A run of the person's own lines, without the signature, the device footer, and the notice and rules at its end. */
export function withoutSignature(run: readonly Line[]): Line[] {
  const lines = withoutNotice(run);
  const signature = signatureLines(lines);
  const kept = lines.filter(
    (line, at) => !signature.has(line) && !(endsParagraph(lines[at + 1]) && isDeviceFooter(line)),
  );
  return kept.slice(0, kept.findLastIndex((line) => line.role !== "blank" && !isRule(line)) + 1);
}

/** What is below the separator or marked in the HTML, up to where the person goes on writing. */
function signatureLines(lines: readonly Line[]): Set<Line> {
  const start = signatureStart(lines);
  const candidates = lines.filter(({ markup }, at) => at >= start || markup === "hidden");
  const signature = new Set<Line>();
  let [goesOn, isFirst] = [false, true];
  for (const paragraph of toParagraphs(candidates)) {
    const isNotice = isLegalNotice(unwrap(paragraph.slice(0, MAX_SIGNATURE_LINES)));
    const resumes = paragraph.findIndex((line, at) => isWritten(line, isFirst, at <= 1));
    const isDetails = resumes < 0 && (isFirst || (!goesOn && paragraph.some(({ words }) => DETAILS.test(words))));
    // A sentence may be wrapped, so a later paragraph is kept from its first line.
    const end = isNotice || isDetails ? paragraph.length : isFirst ? sentenceStart(paragraph, resumes) : 0;
    for (const line of paragraph.slice(0, end)) signature.add(line);
    goesOn ||= !isNotice && resumes >= 0;
    isFirst &&= paragraph.every((line) => !line.words || isRule(line));
  }
  return signature;
}

/** Each with the blank lines below it. */
function toParagraphs(lines: readonly Line[]): Line[][] {
  const paragraphs: Line[][] = [];
  for (const [at, line] of lines.entries()) {
    if (at === 0 || (line.words && !lines[at - 1]?.words)) paragraphs.push([]);
    paragraphs.at(-1)?.push(line);
  }
  return paragraphs;
}

const plainWords = (words: string): number => words.replace(CONTACT, "").match(PLAIN_WORD)?.length ?? 0;

/** Names, titles and numbers make a signature. In its first paragraph, only a sentence or a remark is more than that. */
function isWritten(line: Line, isFirstParagraph: boolean, isAtTop: boolean): boolean {
  const { words, role } = line;
  if (role === "quoted" || words === "…" || POSTSCRIPT.test(words) || LIST_ITEM.test(words) || /[?？؟]$/.test(words))
    return true;
  if (SENT_FROM.test(words) && DEVICE.test(words)) return false;
  const count = plainWords(words);
  if (count > 1 && ASKS_OR_TELLS.test(words)) return true;
  if (isFirstParagraph)
    return /[。！]$/.test(words) || count >= (/[.!]$/.test(words) ? 2 : isAtTop ? 7 : 5) || isRemark(words);
  return (
    count > 1 ||
    /[!。！:：]$/.test(words) ||
    (count === 1 && /\.$|\p{Ll}{4}|\p{Lo}{8}/u.test(words.replace(/\p{Lu}\p{L}*|(?<!\S)\S*[@/]\S*/gu, "")))
  );
}

/** "Order 12 never arrived" has no full stop, but it has plain words that no name, title or address would. */
function isRemark(words: string): boolean {
  if (/@|https?:|www\./.test(words) || SIGNATURE_WORDS.itself.test(words)) return false;
  if (SIGNATURE_WORDS.remark.test(words)) return true;
  if (DETAILS.test(words) || SIGNATURE_WORDS.jobOrPlace.test(words)) return false;
  const plain = words
    .split(/,? /)
    .filter((word, at) => at > 0 && /^\p{Ll}{2,}$/u.test(word) && !SIGNATURE_WORDS.joining.test(word));
  return plain.length > (/^\p{L}+ #?\d+ /u.test(words) ? 0 : 1);
}

function sentenceStart(lines: readonly Line[], end: number): number {
  let start = end;
  while (start > 0 && plainWords(lines[start - 1]?.words ?? "") > 2) start--;
  return start;
}

/** The separator is "-- ". Without its space it also parts a message, which then goes on in plain words, or asks. */
function signatureStart(lines: readonly Line[]): number {
  if (!lines.some(({ words }) => words === "--")) return lines.length;
  const last = lines.filter(({ role }) => role !== "blank").slice(-MAX_SIGNATURE_LINES - 1);
  const goesOn = (below: Line[]): boolean =>
    isSentence(below[0]?.words ?? "") ||
    (below.length > 1 && below.every(isProse)) ||
    below.some(({ words }) => /[?？]$/.test(words));
  const bare = last.find(({ words, depth }, at) => words === "--" && depth === 0 && !goesOn(last.slice(at + 1)));
  const start = lines.findIndex((line, at) => (line.text === "-- " || line === bare) && !partsItems(lines, at));
  return start < 0 ? lines.length : start;
}

/** A signature has one separator. One of several parts a list, unless contact details or a notice follow it. */
function partsItems(lines: readonly Line[], at: number): boolean {
  const isDashes = ({ words, depth }: Line): boolean => words === "--" && depth === 0;
  const below = lines.slice(at + 1, at + 2 * MAX_SIGNATURE_LINES);
  const next = below.findIndex(isDashes);
  if (next < 0 && !lines.slice(Math.max(at - MAX_SIGNATURE_LINES, 0), at).some(isDashes)) return false;
  return !below.slice(0, next < 0 ? undefined : next).some(({ words }) => DETAILS.test(words) || isLegalNotice(words));
}

const isSentence = (words: string): boolean => /\p{Ll}{4}\.$/u.test(words) && !SENT_FROM.test(words);

const isProse = ({ words }: Line): boolean =>
  / \p{Ll}{4}/u.test(words) && !DETAILS.test(words) && !SENT_FROM.test(words);

const endsParagraph = (next: Line | undefined): boolean => next?.role !== "own" || isRule(next);

/** "Sent from my iPhone", but not "Sent from my iPhone, it never arrives. Why?" */
function isDeviceFooter({ words, depth }: Line): boolean {
  if (depth > 0 || !words) return false;
  const text = /[<([]/.test(words) ? words.replace(LINK_TARGET, "").replace(/^\(|\)$|[[\]]/g, "") : words;
  if (!SENT_FROM.test(text)) return false;
  const footer = text.replace(APOLOGY, "");
  const namesDevice = DEVICE.test(footer) || /^Sent from my [A-Z]/.test(footer);
  return namesDevice && footer.split(" ").length <= MAX_FOOTER_WORDS && !/[,?:]/.test(footer) && !runsOn(footer);
}

/** In any language, a line that ends on three plain words, none of them a device, is a sentence. */
function runsOn(footer: string): boolean {
  const tail = LAST_WORDS.exec(footer)?.[0];
  return RUNS_ON.test(footer) || (tail !== undefined && !DEVICE.test(tail));
}
