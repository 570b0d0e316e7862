import { PosternError } from "../../core/lib/errors.js";
import { render, type SafeHtmlOptions, type ShownMail } from "../../core/reading/safe-html/render.js";
import { readVisible } from "../../core/reading/visible/visible-text.js";

export type { SafeHtmlOptions };

/**
 * A message as one `<div>` that can go straight into your page. It runs nothing, loads nothing unless you ask, and
 * cannot change the page around it. A message without HTML is laid out as paragraphs.
 *
 * @example
 * const html = safeHtml(mail, { part: "reply", inlineUrl: (_, index) => `/mail/${mail.id}/files/${index}` });
 */
export function safeHtml(mail: ShownMail, options: SafeHtmlOptions = {}): string {
  checkMail(mail, "safeHtml");
  if (![undefined, "all", "reply"].includes(options.part)) {
    throw new PosternError("validation", "safeHtml does not know that `part`.", { hint: 'Use "all" or "reply".' });
  }
  return render(mail, options).html;
}

/**
 * The text that a person would see, without words that are hidden by a style, or characters that are not drawn. Give
 * this to a language model in place of `mail.text`. It does not stop instructions that stand in plain sight.
 *
 * @example
 * const summary = await summarize(visibleText(mail));
 */
export function visibleText(mail: Pick<ShownMail, "html" | "text">): string {
  checkMail(mail, "visibleText");
  return readVisible(mail).text;
}

function checkMail(mail: ShownMail, taker: string): void {
  if (typeof mail?.html === "string" || typeof mail?.text === "string") return;
  throw new PosternError("validation", `${taker} takes a mail, with its \`html\` or its \`text\`.`, {
    hint: "Pass what a mailbox is given, or `await parseMail(message)`. For a string of HTML, pass `{ html }`.",
  });
}
