import { type Bytes, fromUtf8, utf8 } from "../../lib/bytes.js";
import { inSteps } from "../../lib/text.js";
import { fromHeaderBytes } from "../headers/values.js";
import type { Attachment } from "./attachment.js";
import { safeFilename, typeOfName } from "./filename.js";
import { isHtml, type Leaf, toAttachment } from "./leaf.js";
import { compareForms } from "./likeness.js";
import { MAX_PARTS, type Outline, type Section } from "./outline.js";
import { textOf } from "./text.js";
import { type TextLimit, TOO_MUCH_TEXT, type Use } from "./text-limit.js";
import { decodeBody } from "./transfer-encoding.js";
import { takeUuencoded } from "./uuencode.js";

export interface Bodies {
  text: string;
  html: string | undefined;
  /** The HTML is the body. Any text is blank, or is a footer that the HTML has too. */
  isHtmlOnly: boolean;
}

interface Piece {
  text: string;
  leaf?: Leaf;
}

/**
 * Decodes the text and the HTML of a message. Where it has both, a section that comes in one form only is converted
 * for the other. A uuencoded file, and a part that is past the limit, are added to `attachments`.
 */
export async function readBodies(outline: Outline, attachments: Attachment[], limit: TextLimit): Promise<Bodies> {
  const { sections, problems, charset } = outline;
  const opensWithHtml = sections[0]?.every(isHtml) ?? false;
  const hasHtml = sections.some((section) => section.some(isHtml));

  function useOf(leaf: Leaf, section: Section): Use {
    if (isHtml(leaf)) return !opensWithHtml && section.every(isHtml) ? "htmlAsPlain" : "html";
    if (hasHtml && !section.some(isHtml)) return "plainAsHtml";
    return leaf.flow === "fixed" ? "plain" : "flowed";
  }

  function withoutFiles(text: Bytes, leaf: Leaf): Bytes {
    const { rest, files } = takeUuencoded(text, MAX_PARTS - outline.partCount);
    outline.partCount += files.length;
    for (const { name, content } of files) {
      const given = fromHeaderBytes(name, leaf.charset);
      const contentType = typeOfName(given);
      const filename = safeFilename(given, contentType, attachments.length + 1);
      attachments.push({ filename, contentType, contentId: undefined, inline: false, content });
    }
    return rest;
  }

  function read(leaf: Leaf, use: Use): string {
    const bytes = isHtml(leaf) ? decodeBody(leaf) : withoutFiles(decodeBody(leaf), leaf);
    const taken = limit.take(bytes, use);
    if (taken !== bytes) {
      problems.add(TOO_MUCH_TEXT);
      attachments.push(toAttachment(leaf, attachments.length + 1, charset, bytes));
    }
    return textOf(leaf, taken);
  }

  const plain: Piece[] = [];
  const html: string[] = [];
  for (const section of sections) {
    for (const leaf of section) {
      const use = useOf(leaf, section);
      const text = read(leaf, use);
      if (isHtml(leaf)) html.push(text);
      else plain.push({ text, leaf });
      if (use === "plainAsHtml") html.push(asHtml(text));
      if (use === "htmlAsPlain") plain.push({ text: await asPlain(text), leaf });
    }
    const opensWithBoth = section === sections[0] && !opensWithHtml && section.some(isHtml);
    if (opensWithBoth) await addUnsaid(plain, html.join("\n"), limit);
  }
  const text = joined(plain);
  const isHtmlOnly = html.some(Boolean) && (opensWithHtml || !text.trim());
  if (!isHtmlOnly && outline.pictures.size > 0) placePictures(outline, plain);
  return { text, html: html.join("\n") || undefined, isHtmlOnly };
}

const joined = (pieces: readonly Piece[]): string => pieces.map(({ text }) => text).join("\n");

function placePictures({ pictures }: Outline, pieces: readonly Piece[]): void {
  const starts = new Map<Leaf | undefined, number>();
  let start = 0;
  for (const { text, leaf } of pieces) {
    starts.set(leaf, start);
    start += text.length + 1;
  }
  for (const [picture, textBelow] of pictures) {
    const offset = starts.get(textBelow);
    if (offset !== undefined) picture.textOffset = offset;
  }
}

/** Adds the words of the HTML to a text that lacks them. Even a placeholder stays, below them, in case it is none. */
async function addUnsaid(plain: Piece[], html: string, limit: TextLimit): Promise<void> {
  const likeness = compareForms(joined(plain), html);
  if (likeness === "same") return;
  const words = (await asPlain(fromUtf8(limit.take(utf8(html), "htmlAsPlain")))).trim();
  if (likeness === "placeholder") plain.unshift({ text: `${words}\n` });
  else plain.push({ text: `\n${words}` });
}

const escapeMark = (mark: string): string =>
  mark === "\n" ? "<br />" : `&#x${mark.charCodeAt(0).toString(16).toUpperCase()};`;

const asHtml = (text: string): string =>
  ["<div>", ...inSteps(text.trim()).map((step) => step.replace(/[<>"'?&\n]/g, escapeMark)), "</div>"].join("");

/** Loaded late, since most mail needs no HTML parser. */
const asPlain = async (html: string): Promise<string> => (await import("../html/to-text.js")).htmlToText(html);
