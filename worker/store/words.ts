// The filter `words`, which searches as a person expects: every word, in any order and in any field. Pure.
import { fold, spellingsOf } from "../../core/admin/search-text.js";

/** Less of an id than this is in too many others by chance. */
export const SHORTEST_PREFIX = 8;

/** What a record is found by. */
export interface Searchable {
  subject: string;
  /** Names, addresses, reasons and answers. */
  texts: (string | null)[];
  ids: (string | null)[];
}

const HEADER_NAME = /^(?:message-id|in-reply-to|from|to|cc|reply-to|return-path|subject):(?=.)/;
/** A phrase, an address or id in its brackets, or a word. */
const TERM = /"([^"]*)"|<([^\s<>]+)>|((?:[^\s"<>,;]|,(?=\d))+)/g;
const PUNCTUATION = /^['([]+|[')\].:!?]+$/g;
/** As an app's answer or a bounce address may hold one. */
const HEX_ID = /[\da-f]{8}[\da-f-]{8,}/g;
/** Unicode does not take these apart into a letter and an accent. */
const LETTERS: Record<string, string> = { æ: "ae", đ: "d", ð: "d", ħ: "h", ł: "l", ø: "o", œ: "oe", þ: "th" };

const withPlainMarks = (text: string): string =>
  fold(text.replace(/[‘’‚‛ʼʻ′´`]/g, "'").replace(/[“”„‟«»″]/g, '"')).replace(/\p{Pd}/gu, "-");

const withoutAccents = (text: string): string =>
  text
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .replace(/[æđðħłøœþ]/g, (letter) => LETTERS[letter] ?? letter)
    .normalize("NFC");

const plain = (text: string): string => (/[^ -_a-~]/.test(text) ? withoutAccents(withPlainMarks(text)) : fold(text));

/** The words and phrases in what was typed. With none, the filter would match everything, so callers refuse it. */
export function termsOf(typed: string): string[] {
  return [...withPlainMarks(typed).replace(HEADER_NAME, "").matchAll(TERM)]
    .map(([, phrase, bracketed, word]) => phrase?.trim() ?? bracketed ?? word?.replace(PUNCTUATION, "") ?? "")
    .filter((term) => withoutAccents(term) !== "");
}

export function wordsTest(typed: string): (record: Searchable) => boolean {
  const terms = termsOf(typed).map((term) => spellingsOf(term).map(withoutAccents));
  return (record) => {
    const [subject, ids] = [plain(record.subject), record.ids.map((id) => plain(id ?? ""))];
    // A line for each, so that no phrase runs from one field into the next.
    const text = record.texts.map((each) => plain(each ?? "")).join("\n");
    const withoutIds = text.replace(HEX_ID, "\n");
    const has = (term: string): boolean =>
      subject.includes(term) ||
      (term.length < SHORTEST_PREFIX
        ? withoutIds.includes(term) || ids.includes(term)
        : text.includes(term) || ids.some((id) => id.startsWith(term)));
    return terms.every((spellings) => spellings.some(has));
  };
}
