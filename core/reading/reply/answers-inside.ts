// People type their answers into the earlier message, where nothing sets them apart from its text.
import type { Address } from "../../mail/address.js";
import { HIGHLIGHT } from "./html-roles.js";
import type { Line } from "./lines.js";
import { ANSWERS_INSIDE, GREETING } from "./phrases.js";

/** A person says so near the top. */
const FEW_LINES = 12;

const filled = (lines: readonly Line[]): string[] => lines.map(({ words }) => words).filter(Boolean);

/** Spares most mail the HTML parser. A style sheet's colours are left out, since an editor sets them in place. */
const SETS_COLOUR = /["';]\s{0,8}color: ?(?!black|windowtext|#000|rgb\(0, ?0, ?0)\S|<font[^<>]{0,200}color/i;
/** Bold or slanted words right after a question. One such may be the footer's: "Need help? Call us." */
const STRESSED_ANSWER = /[?？](?:\s|&nbsp;|<\/?span[^<>]{0,200}>){1,8}<(?:b|strong|i|em)[ >]/gi;
/** What people put between a question and their answer: "--> Green", "*** Green" or "A: Green". */
const MARKED_ANSWER = /[?？](?:\s(?:[-=]{1,3}>|[→⇒➔])|\n(?:\*{2,3} |(?:A|Ans|Answer|Antwort|R|Réponse) ?:))/;

interface Evidence {
  /** The person's words above the history, and the message that they answer. */
  above: readonly Line[];
  earlier: readonly Line[];
  author: Address;
  html: string | undefined;
  /** The label before the earlier message's author, such as "From". */
  authorLabel: string | undefined;
  /** The earlier message has no `>` marks. */
  isUnmarked: boolean;
}

/** Whether the person says that there are answers inside the earlier message, or the text or the HTML shows it. */
export async function hasAnswersInside(evidence: Evidence): Promise<boolean> {
  const { above, earlier, author, html = "", authorLabel, isUnmarked } = evidence;
  const [own, inside] = [filled(above), filled(earlier)];
  if (inside.length === 0) return false;
  if (ANSWERS_INSIDE.test(own.slice(0, FEW_LINES).join(" "))) return true;
  // Between `>` marks an answer would nearly always show, so there only a greeting that leads on counts.
  if (!isUnmarked) return own.length === 1 && own.every((words) => GREETING.test(words) && words.endsWith(","));
  return (
    showsAnswers(own, inside, author) ||
    MARKED_ANSWER.test(inside.join("\n")) ||
    (html.match(STRESSED_ANSWER)?.length ?? 0) > 1 ||
    ((SETS_COLOUR.test(html) || HIGHLIGHT.test(html)) &&
      (await import("./colours.js")).hasColouredAnswers(html, authorLabel))
  );
}

/** The person only greets or signs above the history, or signs or tags their words inside it. */
function showsAnswers(own: readonly string[], inside: readonly string[], { name }: Address): boolean {
  const names =
    name
      .slice(0, 100)
      .toLowerCase()
      .match(/\p{L}+/gu) ?? [];
  const isName = (words: string): boolean => [names[0], names.join(" ")].includes(words.toLowerCase());
  if (GREETING.test(own[0] ?? "") && own.slice(1).every(isName)) return true;
  const opensWithFullName = names.length > 1 && own[0]?.toLowerCase() === names.join(" ");
  if (opensWithFullName && !own.some((words) => /\p{Ll}{2}[.!?]$/u.test(words))) return true;
  if (!own.some(isName) && inside.slice(2).slice(-3).some(isName)) return true;

  // Outlook can put the person's name or initials before each comment: "[MH] The green one."
  const initials = names.length > 1 ? names.map(([letter]) => letter).join("") : undefined;
  return inside.some((words) => {
    const [, bracketed, leading] = /\[([^[\]]{2,40})\]|^(\p{Lu}\p{L}{1,20}) ?[:>](?=.)/u.exec(words) ?? [];
    const tag = bracketed ?? leading;
    return tag !== undefined && (isName(tag) || tag.toLowerCase() === initials);
  });
}
