import { PosternError } from "../../core/lib/errors.js";
import { render, type SafeHtmlOptions, type ShownMail } from "../../core/reading/safe-html/render.js";

export type { SafeHtmlOptions };

/**
 * A message as one `<div>` that can go straight into your page. It runs nothing, loads nothing unless you ask, and
 * cannot change the page around it. A message without HTML is laid out as paragraphs.
 *
 * @example
 * const html = safeHtml(mail, { part: "reply", inlineUrl: (_, index) => `/mail/${mail.id}/files/${index}` });
 */
export function safeHtml(mail: ShownMail, options: SafeHtmlOptions = {}): string {
  if (typeof mail?.html !== "string" && typeof mail?.text !== "string") {
    throw new PosternError("validation", "safeHtml takes a mail, with its `html` or its `text`.", {
      hint: "Pass what a mailbox is given, or `await parseMail(message)`. For a string of HTML, pass `{ html }`.",
    });
  }
  if (![undefined, "all", "reply"].includes(options.part)) {
    throw new PosternError("validation", "safeHtml does not know that `part`.", { hint: 'Use "all" or "reply".' });
  }
  return render(mail, options).html;
}
