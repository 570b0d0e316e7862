// CSS is written anew from pieces that each pass a list, so it is safe even where a browser would have split it otherwise.

import { names } from "../../lib/text.js";
import { type Declaration, readDeclarations, readRules, splitOutside } from "../css/rules.js";
import { readSelector, type Selector, type Test } from "../css/selectors.js";
import { Census, drawingSteps, MOST_STEPS, NEW_FONT, withoutAddresses } from "./cost.js";
import type { Pictures } from "./pictures.js";
import type { Node } from "./tree.js";

// No property here lifts an element out of the flow, animates it, or names something that the whole page shares.
const FAMILIES = names("background border flex font list margin outline overflow padding text word");
const PROPERTIES =
  names(`align-content align-items align-self aspect-ratio box-shadow box-sizing caption-side clear color
  column-gap direction display empty-cells float gap height hyphens justify-content letter-spacing line-height max-height
  max-width min-height min-width object-fit opacity row-gap table-layout unicode-bidi vertical-align visibility
  white-space width`);
const FUNCTION = /^(?:rgba?|hsla?|oklch|calc|min|max|clamp|(?:repeating-)?(?:linear|radial)-gradient)?\($/i;
/** These are slow to draw, and are drawn on all the text inside an element. */
const COSTLY = /^text-(?:shadow|emphasis|decoration.*(?:wavy|dotted|dashed))/is;
const PSEUDO_CLASS = /^(?:hover|link|visited|active|(?:first|last|only)-(?:child|of-type)|nth-(?:child|of-type))$/;
const MOST_SELECTORS = 4000;
const LONGEST_SELECTOR = 300;
/** Not counting the addresses of pictures. */
const LONGEST_VALUE = 1000;
const MOST_FONTS = 6;
/** One dotted border with round corners can take 10 ms to draw. */
const MOST_DASHED = 100;
const DASHED = /\b(?:dotted|dashed)\b/gi;

/** A picture, a string, a word with or without an opening bracket, punctuation, or else something forbidden. */
const VALUE =
  /url\(([^()]*)\)|"[^"\\<\n\r\f]*"|'[^'\\<\n\r\f]*'|([\w\x80-\uffff-]*\()|[\w\x80-\uffff-]+|[\s#%.,+!)]|\/(?!\*)|\*|(.)/gis;

interface ScopedRule {
  /** The media queries that hold it, from the outside in. */
  queries: string[];
  selectors: Selector[];
  declarations: Declaration[];
}

/** The styles of one message. Every class and id gets the scope in front, and every rule applies only inside it. */
export class Styles {
  /** Whether a limit left some of them out. */
  isCut = false;
  readonly #rules: ScopedRule[] = [];
  readonly #fonts = new Set<string>();
  #selectors = 0;
  #dashed = 0;
  #steps = 0;

  constructor(
    readonly scope: string,
    private readonly pictures: Pictures,
  ) {}

  /** What a class or an id of the message is called in the page. Mail without a doctype expects any case to match. */
  name(name: string): string {
    return `${this.scope}-${name.toLowerCase()}`;
  }

  /** The class of the div that stands for `html` or `body`. */
  standIn(element: string): string {
    return `${this.scope}_${element}`;
  }

  inline(css: string): string {
    const kept = readDeclarations(css).flatMap((declaration) => this.#kept(declaration));
    const declarations = this.#withFewDashes(kept, 1);
    return declarations.map((each) => (this.#affords(drawingSteps(each)) ? writtenDeclaration(each) : "")).join("");
  }

  /** A list of fonts, or the `font` that ends with one. A long list keeps its start, and the fallback at its end. */
  fonts(list: string): string | undefined {
    const fonts = splitOutside(list, ",");
    const kept = fonts.length > MOST_FONTS ? [...fonts.slice(0, MOST_FONTS - 1), ...fonts.slice(-1)] : fonts;
    if (!this.#affordsFonts(kept)) return undefined;
    return kept === fonts ? list : kept.join(",");
  }

  addSheet(css: string, media = "all"): void {
    const outer = plainQuery(media);
    if (outer === undefined) return;
    for (const rule of readRules(css)) {
      const [block = "@media", ...deeper] = rule.within;
      const inner = /^@media\b/i.test(block) ? plainQuery(block.slice("@media".length)) : undefined;
      if (inner === undefined || deeper.length > 0) continue;
      const selectors = splitOutside(rule.selectors, ",").flatMap((source) => this.#scoped(source));
      this.#selectors += selectors.length;
      this.isCut ||= this.#selectors > MOST_SELECTORS;
      if (this.#selectors > MOST_SELECTORS) return;
      const declarations = selectors.length > 0 ? rule.declarations.flatMap((each) => this.#kept(each)) : [];
      if (declarations.length > 0)
        this.#rules.push({ queries: [outer, inner].filter(Boolean), selectors, declarations });
    }
  }

  /** The rules of all the message's sheets, less those that would cost too much on these nodes, or overrun the room. */
  sheetFor(nodes: readonly Node[], room: number): string {
    if (this.#rules.length === 0) return "";
    const census = new Census(nodes);
    let sheet = "";
    for (const { queries, selectors, declarations } of this.#rules) {
      const stepsOf = census.stepsWith(declarations);
      const affordable = selectors.filter((selector) => this.#affords(stepsOf(selector)));
      if (affordable.length === 0) continue;
      const list = affordable.map((selector) => `.${this.scope}${writtenSelector(selector)}`).join(",");
      const body = this.#withFewDashes(declarations, census.countOf(affordable));
      const plain = `${list}{${body.map(writtenDeclaration).join("")}}`;
      const rule = queries.reduceRight((inner, query) => `@media ${query}{${inner}}`, plain);
      if (sheet.length + rule.length <= room) sheet += rule;
      else this.isCut = true;
    }
    return sheet;
  }

  #affords(steps: number): boolean {
    const isWithin = this.#steps + steps <= MOST_STEPS;
    if (isWithin) this.#steps += steps;
    else this.isCut = true;
    return isWithin;
  }

  /** For that many elements. Once too many have dots or dashes, further borders become solid. */
  #withFewDashes(declarations: Declaration[], elements: number): Declaration[] {
    const isDashed = ({ property, value }: Declaration): boolean =>
      /^(?:border|outline)/.test(property) && value.search(DASHED) >= 0;
    if (declarations.some(isDashed)) this.#dashed += elements;
    if (this.#dashed <= MOST_DASHED) return declarations;
    return declarations.map((each) =>
      isDashed(each) ? { ...each, value: each.value.replace(DASHED, "solid") } : each,
    );
  }

  #affordsFonts(fonts: readonly string[]): boolean {
    const unmet = fonts.filter((font) => !this.#fonts.has(font));
    if (!this.#affords(unmet.length * NEW_FONT)) return false;
    for (const font of unmet) this.#fonts.add(font);
    return true;
  }

  /** The selector with the names that things have in the page, if every piece of it is listed. */
  #scoped(source: string): Selector[] {
    const selector = source.length <= LONGEST_SELECTOR ? readSelector(source) : undefined;
    if (!selector?.every(({ tests }) => tests.every(isListed))) return [];
    return [selector.map((step) => ({ ...step, tests: step.tests.map((test) => this.#renamed(test)) }))];
  }

  #renamed(test: Test): Test {
    const { kind, name, operator, value = "" } = test;
    if (kind === "class" || kind === "id") return { kind, name: this.name(name) };
    if (kind === "tag" && (name === "html" || name === "body")) return { kind: "class", name: this.standIn(name) };
    const isWhole = (operator === "=" || operator === "~=") && /^[\w-]+$/.test(value);
    return isWhole && (name === "class" || name === "id") ? { kind: name, name: this.name(value) } : test;
  }

  #kept({ property, value: source }: Declaration): Declaration[] {
    const isListed = PROPERTIES.has(property) || FAMILIES.has(/^([a-z]+)(?:-[a-z-]+)?$/.exec(property)?.[1] ?? "");
    if (!isListed || COSTLY.test(`${property}:${source}`)) return [];
    const isFonts = property === "font" || property === "font-family";
    const words = withoutAddresses(source);
    // Any other string, such as a list's marker, is text that a browser would repeat for every element.
    if (words.length > LONGEST_VALUE || (!isFonts && /["']/.test(words))) return [];
    if (!isFonts && property.startsWith("font-") && !this.#affordsFonts([source])) return [];
    const safe = this.#value(source);
    const value = safe && isFonts ? this.fonts(safe) : safe;
    return value ? [{ property, value }] : [];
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

function isListed({ kind, name, operator, value }: Test): boolean {
  if (kind === "pseudo") return PSEUDO_CLASS.test(name) && /^[\w +-]*$/.test(value ?? "");
  if (kind === "attribute") return /^[a-z-]+$/.test(name) && (!operator || /^[\w :.%#-]+$/.test(value ?? ""));
  return /^[\w\x80-\uffff-]+$/.test(name) || (kind === "tag" && name === "*");
}

const writtenDeclaration = ({ property, value }: Declaration): string => `${property}:${value};`;

const writtenSelector = (selector: Selector): string =>
  selector
    .map(({ combinator, tests }) => (combinator === " " ? " " : ` ${combinator} `) + tests.map(writtenTest).join(""))
    .join("");

function writtenTest({ kind, name, operator, value }: Test): string {
  if (kind === "attribute") return operator ? `[${name}${operator}"${value}"]` : `[${name}]`;
  if (kind === "pseudo") return value === undefined ? `:${name}` : `:${name}(${value})`;
  return { tag: "", class: ".", id: "#" }[kind] + name;
}

/** Empty for a query that always holds, and undefined for one that is not kept. */
function plainQuery(media: string): string | undefined {
  if (media.length >= LONGEST_SELECTOR) return undefined;
  const query = media.trim().toLowerCase();
  if (!query || query === "all") return "";
  // The message is shown on white, whatever the reader's system prefers.
  return /^(?:[a-z\s,]|\([\w\s:./-]+\))+$/.test(query) && !query.includes("dark") ? query : undefined;
}
