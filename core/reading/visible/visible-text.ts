import { readHtml } from "../../mail/html/to-text.js";
import type { Mail } from "../../mail/mail.js";
import { roleInReply } from "../reply/html-roles.js";
import type { BodyText } from "../reply/layout.js";
import { type Visible, withoutHiddenCharacters } from "./characters.js";
import { MOST_TEXT } from "./document.js";
import { type Anchor, CUT, shownHtml } from "./shown-html.js";

/** A word, or one character of a script that has no spaces. */
const WORD = /[\p{Ideographic}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Thai}]|\p{L}{3,40}/gu;
/** What a text part has in place of a link or a picture. */
const STAND_IN = /\b(?:https?|mailto|cid):\S*|\[image:[^\n[\]]{0,200}\]/g;
/** A text part that says more will have done so by here. */
const MOST_COMPARED = 200_000;

export interface VisibleBody extends Visible, BodyText {
  /** The links of the HTML that someone could click on. */
  anchors?: Anchor[];
}

/**
 * What a person would see of a message: its HTML as a desktop's browser shows it, or without HTML, its text. No hidden
 * word or character is in its text, and neither is the address of a link.
 */
export function readVisible({ html, text = "" }: Partial<Pick<Mail, "html" | "text">>): VisibleBody {
  if (!html?.trim()) {
    const visible = withoutHiddenCharacters(text.slice(0, MOST_TEXT).trimEnd());
    return text.length > MOST_TEXT ? { text: `${visible.text}\n\n${CUT}`, isPartial: true } : visible;
  }
  const shown = shownHtml(html);
  const body = readHtml(shown.html, roleInReply);
  return { ...body, anchors: shown.anchors, isPartial: shown.isPartial || saysMore(text, body.text) };
}

/** Mail programs show the HTML, so words that only the text part has are never seen. */
function saysMore(plain: string, seen: string): boolean {
  const visible = withoutHiddenCharacters(plain.slice(0, MOST_COMPARED).replace(STAND_IN, " "));
  const wordsIn = (text: string): string[] => text.toLowerCase().match(WORD) ?? [];
  const known = new Set(wordsIn(seen.slice(0, 2 * MOST_COMPARED)));
  return visible.isPartial || wordsIn(visible.text).some((word) => !known.has(word));
}
