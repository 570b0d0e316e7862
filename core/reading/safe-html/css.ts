// CSS is written anew from pieces that each pass a list, so it is safe even where a browser would have split it otherwise.

import { names } from "../../lib/text.js";
import type { Pictures } from "./pictures.js";

// No property here lifts an element out of the flow, animates it, or names something that the whole page shares.
const FAMILIES = names("background border flex font list margin outline overflow padding text word");
const PROPERTIES =
  names(`align-content align-items align-self aspect-ratio box-shadow box-sizing caption-side clear color
  column-gap direction display empty-cells float gap height hyphens justify-content letter-spacing line-height max-height
  max-width min-height min-width object-fit opacity row-gap table-layout unicode-bidi vertical-align visibility
  white-space width`);
const FUNCTION = /^(?:rgba?|hsla?|oklch|calc|min|max|clamp|(?:repeating-)?(?:linear|radial)-gradient)?\($/i;
const MOST_SELECTORS = 4000;
const LONGEST_SELECTOR = 300;

/** A comment, a string, brackets, or a mark that ends something. Only the last counts, and only outside the others. */
const PIECE = /\/\*.*?(?:\*\/|$)|<!--|-->|"[^"\n]*"|'[^'\n]*'|\([^()]*\)|[{};]/gs;
/** A picture, a string, a word with or without an opening bracket, punctuation, or else something forbidden. */
const VALUE =
  /url\(([^()]*)\)|"[^"\\<\n\r\f]*"|'[^'\\<\n\r\f]*'|([\w\x80-\uffff-]*\()|[\w\x80-\uffff-]+|[\s#%.,+!)]|\/(?!\*)|\*|(.)/gis;
const SIMPLE_SELECTOR =
  /([.#]?)([\w\x80-\uffff-]+)|\[([a-z-]+)(?:([~*^$]?=)["']?([\w :.%#-]+)["']?)?\]|:(?:hover|link|visited|active|(?:first|last|only)-(?:child|of-type)|nth-(?:child|of-type)\([\w +-]+\))|[ >+~*]|(.)/gs;

/** Each stretch of CSS, without its comments, and the `{`, `}` or `;` that ends it. */
function* statements(css: string): Generator<[text: string, end: string]> {
  let [text, at] = ["", 0];
  for (const { 0: piece, index } of css.matchAll(PIECE)) {
    text += css.slice(at, index);
    at = index + piece.length;
    if (piece.length === 1) {
      yield [text.trim(), piece];
      text = "";
    } else {
      text += /^["'(]/.test(piece) ? piece : " ";
    }
  }
  yield [(text + css.slice(at)).trim(), ";"];
}

/** The styles of one message. Every class and id gets the scope in front, and every rule applies only inside it. */
export class Styles {
  /** The rules of all the message's style sheets. */
  sheet = "";
  #selectors = 0;

  constructor(
    readonly scope: string,
    private readonly pictures: Pictures,
  ) {}

  get isCut(): boolean {
    return this.#selectors > MOST_SELECTORS;
  }

  /** What a class or an id of the message is called in the page. Mail without a doctype expects any case to match. */
  name(name: string): string {
    return `${this.scope}-${name.toLowerCase()}`;
  }

  /** The class of the div that stands for `html` or `body`. */
  standIn(element: string): string {
    return `${this.scope}_${element}`;
  }

  inline(css: string): string {
    return Array.from(statements(css), ([text]) => this.#declaration(text)).join("");
  }

  addSheet(css: string, media = "all"): void {
    /** What stands before each open `{`. */
    const heads: string[] = [];
    let declarations: string[] = [];
    let rules = "";
    for (const [text, end] of statements(css)) {
      if (end === "{") heads.push(text);
      else declarations.push(text);
      if (end === ";") continue;
      const head = end === "}" ? heads.pop() : undefined;
      if (head !== undefined && heads.length <= 1) {
        const query =
          heads.length === 0 ? "all" : /^@media\b(.*)/is.exec(heads[0]?.slice(0, LONGEST_SELECTOR) ?? "")?.[1];
        if (query !== undefined) rules += this.#rule(head, declarations, query);
      }
      declarations = [];
    }
    this.sheet += under(media, rules);
  }

  #rule(head: string, declarations: string[], query: string): string {
    if (head.startsWith("@") || this.isCut) return "";
    // The commas within :is(…) or :not(…) do not separate selectors.
    const listed = head.replace(/\([^()]*\)/g, (brackets) => brackets.replaceAll(",", ";")).split(",");
    const selectors = listed.flatMap((selector) => this.#selector(selector) ?? []);
    this.#selectors += selectors.length;
    if (selectors.length === 0 || this.isCut) return "";
    const body = declarations.map((text) => this.#declaration(text)).join("");
    return body && under(query, `${selectors.join(",")}{${body}}`);
  }

  #selector(source: string): string | undefined {
    const selector = source.trim().replace(/\s+/g, " ");
    // After the scope, a leading + or ~ would select what follows it.
    if (!/^[^>+~]/.test(selector) || selector.length > LONGEST_SELECTOR) return undefined;
    let scoped = `.${this.scope} `;
    for (const [piece, mark, word = "", name, operator, value = "", forbidden] of selector.matchAll(SIMPLE_SELECTOR)) {
      if (forbidden) return undefined;
      const isWhole = (operator === "=" || operator === "~=") && /^[\w-]+$/.test(value);
      if (mark) scoped += mark + this.name(word);
      else if (/^(?:html|body)$/i.test(word)) scoped += `.${this.standIn(word.toLowerCase())}`;
      else if (isWhole && (name === "class" || name === "id")) scoped += (name === "id" ? "#" : ".") + this.name(value);
      else scoped += operator ? `[${name}${operator}"${value}"]` : piece;
    }
    return scoped;
  }

  #declaration(text: string): string {
    const colon = text.indexOf(":");
    const property = text.slice(0, Math.max(colon, 0)).trim().toLowerCase();
    const isListed = PROPERTIES.has(property) || FAMILIES.has(/^([a-z]+)(?:-[a-z-]+)?$/.exec(property)?.[1] ?? "");
    const value = isListed && this.#value(text.slice(colon + 1).trim());
    return value ? `${property}:${value};` : "";
  }

  #value(source: string): string | undefined {
    let [value, depth] = ["", 0];
    for (const [piece, address, opening, forbidden] of source.matchAll(VALUE)) {
      if (opening) depth++;
      if (piece === ")") depth--;
      if (forbidden || depth < 0 || (opening && !FUNCTION.test(opening))) return undefined;
      value += address === undefined ? piece : this.#picture(address);
    }
    return depth === 0 ? value : undefined;
  }

  #picture(address: string): string {
    const url = this.pictures.resolve(address.trim().replace(/^["']|["']$/g, ""));
    return url ? `url("${url.replace(/["\\<\n\r\f]/g, encodeURIComponent)}")` : "none";
  }
}

function under(media: string, rules: string): string {
  const query = media.trim().toLowerCase();
  if (!rules || !query || query === "all") return rules;
  // The message is shown on white, whatever the reader's system prefers.
  const isPlain = query.length < LONGEST_SELECTOR && /^(?:[a-z\s,]|\([\w\s:./-]+\))+$/.test(query);
  return isPlain && !query.includes("dark") ? `@media ${query}{${rules}}` : "";
}
