// Finds the declarations that apply to an element, in the order in which a browser weighs them.
import { type Declaration, type Rule, readDeclarations, readRules, splitOutside } from "../css/rules.js";
import { readSelector, type Selector } from "../css/selectors.js";
import { Declared, hintsOf, relevant, stepsToRead, type Variables } from "./declared.js";
import type { Document } from "./document.js";
import { BLANK_PAGE, isLegible, lookOf } from "./look.js";
import { type Matcher, matcherOf, type Place, type Spend } from "./matching.js";
import { mediaHolds } from "./values.js";

const LONGEST_SELECTOR = 2000;

interface Entry {
  matcher: Matcher;
  order: number;
  tiers: [usual: Declaration[], important: Declaration[]];
}

export class Cascade {
  /** By a class, an id or a tag that the element must have. */
  readonly #entries = new Map<string, Entry[]>();
  #order = 0;

  constructor(
    sheets: Document["sheets"],
    private readonly spend: Spend,
  ) {
    for (const { css, media } of sheets) {
      spend(stepsToRead(media));
      const holds = mediaHolds(media);
      if (holds !== false) for (const rule of readRules(this.#paidFor(css))) this.#add(rule, holds === undefined);
    }
  }

  declaredFor(place: Place, variables: Variables): Declared {
    const { element, classes } = place;
    const id = element.attributes.get("id")?.toLowerCase();
    const keys = ["tag *", `tag ${element.name}`, `id ${id}`, ...Array.from(classes, (name) => `class ${name}`)];
    const fitting = keys
      .flatMap((key) => this.#entries.get(key)?.filter(({ matcher }) => matcher.fits(place)) ?? [])
      .sort((one, other) => one.matcher.specificity - other.matcher.specificity || one.order - other.order);
    const style = this.#paidFor(element.attributes.get("style") ?? "");
    const sources = [...fitting.map(({ tiers }) => tiers), relevant(readDeclarations(style))];
    const declarations = [
      hintsOf(element),
      ...sources.map(([usual]) => usual),
      ...sources.map(([, strong]) => strong),
    ].flat();
    return new Declared(declarations, variables, this.spend);
  }

  /** An embedded picture or font can be most of a message, and has no bearing here. */
  #paidFor(given: string): string {
    const css = given.replace(/(?<=base64,)[\w+/=]+/g, "");
    this.spend(css.length * 2);
    return css;
  }

  /** A rule that may or may not apply counts if it hides, so that no sender gains by writing what we cannot read. */
  #add({ within, selectors, declarations }: Rule, isSheetDoubtful: boolean): void {
    const tiers = relevant(declarations);
    if (tiers.flat().length === 0) return;
    const heads = [...within, selectors];
    for (const head of heads) this.spend(head.startsWith("@") ? stepsToRead(head) : head.length);
    const conditions = heads.filter((head) => head.startsWith("@")).map(conditionHolds);
    if (conditions.includes(false)) return;

    const sources = splitOutside(this.#unnested(heads.filter((head) => !head.startsWith("@"))), ",");
    const read = sources.map((source) => this.#read(source));
    // A browser drops a whole list for one selector that it does not know.
    const isDoubtful = isSheetDoubtful || conditions.includes(undefined) || read.includes(undefined);
    const matchers = read.flatMap((selector) =>
      selector ? { key: keyOf(selector), matcher: matcherOf(selector, this.spend) } : [],
    );
    if ((isDoubtful || matchers.some(({ matcher }) => matcher.isDoubtful)) && !hides(tiers.flat(), this.spend)) return;
    for (const { key, matcher } of matchers) {
      const entry = { matcher, order: this.#order++, tiers };
      if (!this.#entries.get(key)?.push(entry)) this.#entries.set(key, [entry]);
    }
  }

  /** A rule within a rule is for what stands within the other's elements, or wherever it says `&`. */
  #unnested([outermost = "", ...inner]: string[]): string {
    return inner.reduce((outer, list) => {
      this.spend(outer.length * list.length);
      const nested = splitOutside(list, ",").map((source) => (source.includes("&") ? source : `& ${source}`));
      return nested.join().replaceAll("&", () => `:is(${outer})`);
    }, outermost);
  }

  #read(source: string): Selector | undefined {
    this.spend(source.length > LONGEST_SELECTOR ? Infinity : source.length * 4);
    // A first line may be all that there is.
    return readSelector(source.replace(/::first-line$/i, ":first-line"));
  }
}

function conditionHolds(head: string): boolean | undefined {
  if (/^@media\b/i.test(head)) return mediaHolds(head.slice("@media".length));
  return /^@(?:supports|layer|container|scope)\b|\\/i.test(head) ? undefined : false;
}

function keyOf(selector: Selector): string {
  const tests = selector.at(-1)?.tests ?? [];
  const test = tests.findLast(({ kind }) => kind === "class" || kind === "id" || kind === "tag");
  return test ? `${test.kind} ${test.name}` : "tag *";
}

function hides(declarations: Declaration[], spend: Spend): boolean {
  const look = lookOf({ name: "div", attributes: new Map() }, new Declared(declarations, new Map(), spend), BLANK_PAGE);
  return !look || !isLegible(look);
}
