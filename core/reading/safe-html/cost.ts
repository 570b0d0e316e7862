// A browser tries each rule on each element that it might fit, and draws what it says on each that it does. So a short
// sheet can freeze a page. These are estimates from above of that work, in steps. test/bench/page.js checks them.
import type { Declaration } from "../css/rules.js";
import type { Selector, Test } from "../css/selectors.js";
import type { Node } from "./tree.js";

/** About a second of Chromium's time. The most costly mail in the corpus takes 120,000. */
export const MOST_STEPS = 25_000_000;
/** A browser asks the system for each font that it has not met, and again for each size and weight. */
export const NEW_FONT = 20_000;
const SHADOW = 30_000;
/** Sizes that build on each other can come out differently for every element. */
const RELATIVE_SIZE = 5000;
const LAYER = 30_000;
const PSEUDO_CLASS = 4;
/** For each element and character inside a box that is drawn again on every line of them. */
const ON_EVERY_LINE = 50;

/** Some elements: how many they are, and how many elements and characters they hold, each counted for itself. */
interface Tally {
  count: number;
  content: number;
}

/** To draw a declaration on one element. */
export function drawingSteps({ property, value }: Declaration): number {
  const isSize = property === "font" || property === "font-size";
  const sizes = isSize && /^(?!100%|1em)[^/]*?(?:\d(?:%|e[mx]|ch)|larger|smaller)/i.test(value) ? 1 : 0;
  const layers = value.match(/gradient\(|url\(/gi)?.length ?? 0;
  const shadows =
    property === "box-shadow" && /[1-9]/.test(value) ? value.replace(/\([^()]*\)/g, "").split(",").length : 0;
  return withoutAddresses(value).length + layers * LAYER + shadows * SHADOW + sizes * RELATIVE_SIZE;
}

export const withoutAddresses = (value: string): string => value.replace(/url\([^()]*\)/gi, "");

const isOnEveryLine = ({ property, value }: Declaration): boolean =>
  property === "display"
    ? /inline(?!-)|ruby/i.test(value)
    : property.startsWith("text-decoration") && !/^none/i.test(value);

/** What a message has, as far as the cost of a rule depends on it. */
export class Census {
  readonly #tallies = new Map<string, Tally>();
  readonly #longestValues = new Map<string, number>();
  #depth = 0;
  #siblings = 0;

  constructor(nodes: readonly Node[]) {
    this.#count(nodes, 1);
  }

  /** To find the elements that a selector fits, and to draw these declarations on them. */
  stepsWith(declarations: readonly Declaration[]): (selector: Selector) => number {
    const drawing = declarations.reduce((steps, declaration) => steps + drawingSteps(declaration), 0);
    const lineDrawing = declarations.some(isOnEveryLine) ? ON_EVERY_LINE : 0;
    return (selector) => {
      const { count, content } = this.#candidates(selector);
      return count * (this.#matchingSteps(selector) + drawing) + content * lineDrawing;
    };
  }

  /** At most how many elements these selectors fit. */
  countOf(selectors: readonly Selector[]): number {
    return selectors.reduce((count, selector) => count + this.#candidates(selector).count, 0);
  }

  #matchingSteps(selector: Selector): number {
    // Steps that are joined by anything but a space are tried together, on one ancestor after another.
    const runs: number[] = [];
    for (const { combinator, tests } of selector) {
      const testing = tests.reduce((steps, test) => steps + this.#testingSteps(test), 0);
      runs.push(combinator === " " ? testing : (runs.pop() ?? 0) + testing);
    }
    const own = runs.pop() ?? 0;
    const siblings = selector.some(({ combinator }) => combinator === "~") ? this.#siblings : 1;
    // A match ends with a climb to the message's box, which every selector starts with.
    return siblings * (own + this.#depth * Math.max(0, ...runs)) + this.#depth;
  }

  /** A browser files a rule under one of its last step's ids or classes, or else an attribute, or else its tag. */
  #candidates(selector: Selector): Tally {
    const tests = selector.at(-1)?.tests ?? [];
    const named = tests.filter(({ kind }) => kind === "class" || kind === "id");
    const tag = tests.some(({ kind }) => kind === "attribute") ? undefined : tests.find(({ kind }) => kind === "tag");
    const keys = named.length > 0 ? named.map(({ kind, name }) => `${kind} ${name}`) : [`tag ${tag?.name ?? "*"}`];
    const tallies = keys.map((key) => this.#tallies.get(key) ?? { count: 0, content: 0 });
    return tallies.reduce((most, tally) => (tally.count > most.count ? tally : most));
  }

  #testingSteps({ kind, name, operator, value = "" }: Test): number {
    if (kind === "pseudo") return PSEUDO_CLASS;
    const searched = operator === "*=" || operator === "~=" ? (this.#longestValues.get(name) ?? 0) : 1;
    return kind === "attribute" ? 2 + (searched * value.length) / 32 : 1;
  }

  /** Gives the number of elements and characters in these nodes. */
  #count(nodes: readonly Node[], depth: number): number {
    this.#depth = Math.max(this.#depth, depth);
    this.#siblings = Math.max(this.#siblings, nodes.length);
    let total = 0;
    for (const node of nodes) {
      if (typeof node === "string") {
        total += node.length;
        continue;
      }
      const content = this.#count(node.children, depth + 1);
      total += 1 + content;
      const keys = ["tag *", `tag ${node.name}`];
      for (const [, name = "", value = ""] of node.attributes.matchAll(/ ([a-z]+)="([^"]*)"/g)) {
        this.#longestValues.set(name, Math.max(value.length, this.#longestValues.get(name) ?? 0));
        if (name === "class" || name === "id") keys.push(...value.split(" ", 20).map((word) => `${name} ${word}`));
      }
      for (const key of keys) {
        const tally = this.#tallies.get(key);
        this.#tallies.set(key, { count: (tally?.count ?? 0) + 1, content: (tally?.content ?? 0) + content });
      }
    }
    return total;
  }
}
