import PostalMime from "postal-mime";
import { fromUtf8, utf8 } from "../../lib/bytes.js";
import { inSteps } from "../../lib/text.js";
import { cleanText } from "../charset.js";
import type { Attachment } from "./attachment.js";
import { isHtml, type Leaf, toAttachment } from "./leaf.js";
import { compareForms } from "./likeness.js";
import type { Outline, Section } from "./outline.js";
import { textOf } from "./text.js";
import { type TextLimit, TOO_MUCH_TEXT, type Use } from "./text-limit.js";
import { decodeBody } from "./transfer-encoding.js";

export interface Bodies {
  text: string;
  html: string | undefined;
  /** The HTML is the body, even if there is some text as well: that is a footer, and is in the HTML too. */
  opensWithHtml: boolean;
}

/**
 * Decodes the text and the HTML of a message. Where it has both, a section that comes in one form only is converted
 * for the other. A part that is past the limit is added to `attachments`.
 */
export async function readBodies(outline: Outline, attachments: Attachment[], limit: TextLimit): Promise<Bodies> {
  const { sections, problems, charset } = outline;
  const opensWithHtml = sections[0]?.every(isHtml) ?? false;
  const hasHtml = sections.some((section) => section.some(isHtml));

  function useOf(leaf: Leaf, section: Section): Use {
    if (isHtml(leaf)) return !opensWithHtml && section.every(isHtml) ? "htmlAsPlain" : "html";
    return hasHtml && !section.some(isHtml) ? "plainAsHtml" : "plain";
  }

  function read(leaf: Leaf, use: Use): string {
    const bytes = decodeBody(leaf);
    const taken = limit.take(bytes, use);
    if (taken !== bytes) {
      problems.add(TOO_MUCH_TEXT);
      attachments.push(toAttachment(leaf, attachments.length + 1, charset, bytes));
    }
    return textOf(leaf, taken);
  }

  const plain: string[] = [];
  const html: string[] = [];
  for (const section of sections) {
    for (const leaf of section) {
      const use = useOf(leaf, section);
      const text = read(leaf, use);
      (isHtml(leaf) ? html : plain).push(text);
      if (use === "plainAsHtml") html.push(asHtml(text));
      if (use === "htmlAsPlain") plain.push(await asPlain(text));
    }
    const opensWithBoth = section === sections[0] && !opensWithHtml && section.some(isHtml);
    if (opensWithBoth) await addUnsaid(plain, html.join("\n"), limit);
  }
  return { text: plain.join("\n"), html: html.join("\n") || undefined, opensWithHtml };
}

/** Adds the words of the HTML to a text that lacks them. Even a placeholder stays, below them, in case it is none. */
async function addUnsaid(plain: string[], html: string, limit: TextLimit): Promise<void> {
  const likeness = compareForms(plain.join("\n"), html);
  if (likeness === "same") return;
  const words = (await asPlain(fromUtf8(limit.take(utf8(html), "htmlAsPlain")))).trim();
  if (likeness === "placeholder") plain.unshift(`${words}\n`);
  else plain.push(`\n${words}`);
}

const escapeMark = (mark: string): string =>
  mark === "\n" ? "<br />" : `&#x${mark.charCodeAt(0).toString(16).toUpperCase()};`;

const asHtml = (text: string): string =>
  ["<div>", ...inSteps(text.trim()).map((step) => step.replace(/[<>"'?&\n]/g, escapeMark)), "</div>"].join("");

/** postal-mime does not export its converter, but uses it on HTML that follows a text. */
async function asPlain(html: string): Promise<string> {
  const boundary = crypto.randomUUID();
  const { text = "" } = await PostalMime.parse(
    `Content-Type: multipart/mixed; boundary=${boundary}\n\n--${boundary}\n\n\n--${boundary}\n` +
      `Content-Type: text/html; charset=utf-8\n\n${html}\n--${boundary}--\n`,
  );
  return cleanText(text.slice(1));
}
