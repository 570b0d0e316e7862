// Lays plain text out as paragraphs, with its quotes, links and pictures.
import type { Attachment } from "../../mail/mime/attachment.js";
import { linkTo, type Page } from "./from-html.js";
import { attribute, type Tree } from "./tree.js";

const QUOTE_MARKS = /^(?:> ?){0,8}/;
/** An address ends before the punctuation of its sentence, and holds brackets only in pairs. */
const URL_IN_TEXT = /\bhttps?:\/\/(?:[\w#$%&+/=@~-]|[.,:;!?*']{1,3}(?=[\w#%/=-])|\([\w%-]{0,100}\)){1,2000}/gi;

/** A picture stands at the offset that `placeOf` gives, or else after the text. */
export function addText(text: string, page: Page, placeOf: (file: Attachment) => number | undefined): void {
  const places = page.pictures.unplaced.map((file) => ({ file, at: placeOf(file) ?? text.length }));
  let start = 0;
  for (const { file, at } of places.sort((one, other) => one.at - other.at)) {
    addLines(text.slice(start, at), page.tree);
    addPicture(file, page);
    start = at;
  }
  addLines(text.slice(start), page.tree);
}

export function addPicture(file: Attachment, { tree, pictures }: Page): void {
  const url = pictures.urlOf(file);
  if (url === undefined) return;
  const close = tree.open("p");
  tree.open("img", attribute("src", url) + attribute("alt", file.filename));
  close();
}

function addLines(text: string, tree: Tree): void {
  const closeQuotes: (() => void)[] = [];
  let closeParagraph: (() => void) | undefined;

  for (const [line] of text.matchAll(/(?<=^|\n)[^\n]*/g)) {
    if (tree.isFull) break;
    const marks = QUOTE_MARKS.exec(line)?.[0] ?? "";
    const [depth, words] = [marks.replaceAll(" ", "").length, line.slice(marks.length).trimEnd()];
    if (!words || depth !== closeQuotes.length) {
      closeParagraph?.();
      closeParagraph = undefined;
    }
    while (closeQuotes.length > depth) closeQuotes.pop()?.();
    while (closeQuotes.length < depth) closeQuotes.push(tree.open("blockquote", ' type="cite"'));
    if (!words) continue;
    if (closeParagraph) tree.open("br");
    closeParagraph ??= tree.open("p", ' dir="auto" style="white-space:pre-wrap"');
    addWords(words, tree);
  }
  (closeQuotes[0] ?? closeParagraph)?.();
}

function addWords(words: string, tree: Tree): void {
  let at = 0;
  for (const { 0: url, index } of words.matchAll(URL_IN_TEXT)) {
    if (tree.isFull) return;
    tree.text(words.slice(at, index));
    const close = tree.open("a", linkTo(url));
    tree.text(url);
    close();
    at = index + url.length;
  }
  tree.text(words.slice(at));
}
