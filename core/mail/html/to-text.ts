import { inSteps } from "../../lib/text.js";
import { type Element, walkHtml } from "./events.js";

/** What an element is to the reader, whatever its tag. After `"end"`, nothing more is read. */
export type Role = "quote" | "hidden" | "end";

const names = (list: string): Set<string> => new Set(list.split(" "));
const UNSEEN = names("script style title template");
const PARAGRAPHS = names("p h1 h2 h3 h4 h5 h6 pre hr");
const BLOCKS = names(
  "address article aside blockquote center dd div dl dt figure footer form header li main nav ol section table tr ul",
);
/** Each level adds to every line inside it. */
const DEEPEST_QUOTE = 8;

/** The text of an HTML body, laid out as a plain-text part would be: quotes behind `>`, links as `label <url>`. */
export function htmlToText(html: string, roleOf?: (element: Element) => Role | undefined): string {
  const page = new Page();
  walkHtml(html, {
    open: (element) => open(page, element, roleOf?.(element) ?? usualRole(element)),
    text: (text) => page.write(text),
  });
  return page.toString();
}

function usualRole({ name, attributes }: Element): Role | undefined {
  const style = attributes.get("style") ?? "";
  if (UNSEEN.has(name) || /(?<![\w-])display: ?none/i.test(style)) return "hidden";
  // Editors indent text with a blockquote that has its border switched off.
  const isIndent = /border: ?none/i.test(style) && attributes.get("type") !== "cite";
  return name === "blockquote" && !isIndent ? "quote" : undefined;
}

function open(page: Page, element: Element, role: Role | undefined): (() => void) | undefined {
  if (role === "end") page.hidden = Number.POSITIVE_INFINITY;
  if (page.hidden) return undefined;
  if (role === "hidden") return within(page, "hidden");
  if (role === "quote") return within(page, "quotes");

  const { name, attributes } = element;
  if (name === "pre") return within(page, "preformatted");
  if (name === "a") return link(page, attributes.get("href")?.trim() ?? "");
  if (name === "br") page.breakLine();
  if (name === "td" || name === "th") page.write(" ");
  if (!PARAGRAPHS.has(name) && !BLOCKS.has(name)) return undefined;

  // Outlook makes a paragraph of every line, and takes the margins away.
  const spaced = PARAGRAPHS.has(name) && !/^(?:x_)*Mso/.test(attributes.get("class") ?? "");
  page.endBlock(spaced);
  if (name === "li") page.bullet = "- ";
  return () => {
    page.endBlock(spaced);
    if (name === "li") page.bullet = "";
  };
}

function within(page: Page, state: "hidden" | "quotes" | "preformatted"): () => void {
  const change = (step: number): void => {
    if (state !== "hidden") page.endBlock(false);
    page[state] += step;
  };
  change(1);
  return () => change(-1);
}

function link(page: Page, url: string): (() => void) | undefined {
  if (!/^https?:\/\//i.test(url)) return undefined;
  page.label = "";
  return () => {
    const label = page.label?.trim();
    page.label = undefined;
    if (label && !url.includes(label)) page.write(` <${url}>`);
  };
}

/** Collects lines of text, collapsing white space as a browser does. */
class Page {
  /** How many elements of each kind are open. */
  hidden = 0;
  quotes = 0;
  preformatted = 0;
  /** Goes before the next text. */
  bullet = "";
  /** The text so far of the link that is open. */
  label: string | undefined;
  readonly #lines: string[] = [];
  #line = "";
  #afterSpace = false;
  #afterBlankLine = true;

  write(text: string): void {
    if (this.hidden) return;
    if (this.label !== undefined) this.label += text;
    if (!this.preformatted) {
      for (const step of inSteps(text)) this.#flow(step);
      return;
    }
    for (const [index, line] of text.split("\n").entries()) {
      if (index > 0) this.breakLine();
      this.#line += line;
    }
  }

  #flow(text: string): void {
    const spaced = text.replace(/[ \t\r\n]{2,}|[\t\r\n]/g, " ");
    this.#line += spaced.startsWith(" ") && (this.#afterSpace || !this.#line) ? spaced.slice(1) : spaced;
    this.#afterSpace = spaced.endsWith(" ");
  }

  breakLine(): void {
    const text = this.#line.trimEnd().replaceAll("\xa0", " ");
    this.#line = "";
    if (!text && this.#afterBlankLine) return;
    this.#afterBlankLine = !text;
    const marks = ">".repeat(Math.min(this.quotes, DEEPEST_QUOTE));
    this.#lines.push(text ? `${marks}${marks && " "}${this.bullet}${text}` : marks);
    if (text) this.bullet = "";
  }

  endBlock(spaced: boolean): void {
    if (this.#line) this.breakLine();
    if (spaced) this.breakLine();
  }

  toString(): string {
    this.endBlock(false);
    return this.#lines.join("\n").trimEnd();
  }
}
