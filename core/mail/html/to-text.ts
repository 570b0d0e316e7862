import { inSteps, names } from "../../lib/text.js";
import { type Element, walkHtml } from "./events.js";

/** What an element is to the reader, whatever its tag. At `"end"`, the earlier message starts. */
export type Role = "quote" | "hidden" | "end";

const UNSEEN = names("script style title template");
const PARAGRAPHS = names("p h1 h2 h3 h4 h5 h6 pre hr");
const BLOCKS = names(
  "address article aside blockquote center dd div dl dt figure footer form header li main nav ol section table tr ul",
);
/** Each level adds to every line inside it. */
const DEEPEST_QUOTE = 8;

/** Lines are joined in batches, since a string for each takes several times the memory of the text. */
const BATCH = 1024;
const LONGEST_LABEL = 4096;
const MAX_MARKED_LINES = 20_000;

/** The text of an HTML body, laid out as a plain-text part would be: quotes behind `>`, links as `label <url>`. */
export const htmlToText = (html: string): string => readHtml(html).text;

/** The same, with the role that `roleOf` gives to each line, by its number. An `"end"` marks only its first line. */
export function readHtml(
  html: string,
  roleOf?: (element: Element) => Role | undefined,
): { text: string; markup: Map<number, Role> } {
  const page = new Page();
  walkHtml(html, {
    open(element) {
      const close = open(page, element, usualRole(element));
      const role = roleOf?.(element);
      if (role === "end" && page.role !== "quote") page.isAtEnd = true;
      if (!role || role === "end" || page.role) return close;
      page.role = role;
      return () => {
        close?.();
        page.role = undefined;
      };
    },
    text: (text) => page.write(text),
  });
  return { text: page.toString(), markup: page.markup };
}

function usualRole({ name, attributes }: Element): Role | undefined {
  const style = attributes.get("style") ?? "";
  if (UNSEEN.has(name) || /(?<![\w-])display: ?none/i.test(style)) return "hidden";
  // Editors indent text with a blockquote that has its border switched off.
  const isIndent = /border: ?none/i.test(style) && attributes.get("type") !== "cite";
  return name === "blockquote" && !isIndent ? "quote" : undefined;
}

function open(page: Page, element: Element, role: Role | undefined): (() => void) | undefined {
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
  /** The role of the element that is open, and whether the next text is the first of the earlier message. */
  role: Role | undefined;
  isAtEnd = false;
  readonly markup = new Map<number, Role>();
  readonly #batches: string[] = [];
  readonly #lines: string[] = [];
  #lineRole: Role | undefined;
  #line = "";
  #hasWords = false;
  #afterSpace = false;
  #afterBlankLine = true;

  write(text: string): void {
    if (this.hidden) return;
    if (this.label !== undefined && this.label.length < LONGEST_LABEL) this.label += text;
    if (!this.preformatted) {
      for (const step of inSteps(text)) this.#flow(step);
      return;
    }
    for (const step of inSteps(text)) {
      for (const [index, line] of step.split("\n").entries()) {
        if (index > 0) this.breakLine();
        this.#append(line);
      }
    }
  }

  /** A line has a role only if all of its words do. */
  #append(text: string): void {
    if ((this.role || this.#lineRole || this.isAtEnd) && text.trim()) {
      if (!this.#hasWords) this.#lineRole = this.isAtEnd ? "end" : this.role;
      else if (this.#lineRole !== this.role && this.#lineRole !== "end") this.#lineRole = undefined;
      this.isAtEnd = false;
    }
    this.#hasWords ||= text.trim() !== "";
    this.#line += text;
  }

  #flow(text: string): void {
    const spaced = text.replace(/[ \t\r\n]{2,}|[\t\r\n]/g, " ");
    this.#append(spaced.startsWith(" ") && (this.#afterSpace || !this.#line) ? spaced.slice(1) : spaced);
    this.#afterSpace = spaced.endsWith(" ");
  }

  breakLine(): void {
    const text = this.#line.trimEnd().replaceAll("\xa0", " ");
    const role = text ? this.#lineRole : this.role;
    [this.#line, this.#lineRole, this.#hasWords] = ["", undefined, false];
    if (!text && this.#afterBlankLine) return;
    this.#afterBlankLine = !text;
    const marks = ">".repeat(Math.min(this.quotes, DEEPEST_QUOTE));
    const number = this.#batches.length * BATCH + this.#lines.length;
    if (role && number < MAX_MARKED_LINES) this.markup.set(number, role);
    this.#lines.push(text ? `${marks}${marks && " "}${this.bullet}${text}` : marks);
    if (text) this.bullet = "";
    if (this.#lines.length === BATCH) this.#batches.push(this.#lines.splice(0).join("\n"));
  }

  endBlock(spaced: boolean): void {
    if (this.#line) this.breakLine();
    if (spaced) this.breakLine();
  }

  toString(): string {
    this.endBlock(false);
    return [...this.#batches, ...this.#lines].join("\n").trimEnd();
  }
}
