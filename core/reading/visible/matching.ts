// Whether a selector fits an element, in a page that nobody has touched yet.
import { splitOutside } from "../css/rules.js";
import { readSelector, type Selector, type Test } from "../css/selectors.js";
import type { Branch } from "./document.js";

/** An element, and where it stands. */
export interface Place {
  element: Branch;
  /** In lower case. */
  classes: Set<string>;
  parent: Place | undefined;
  /** The elements of its parent, itself among them. */
  siblings: Place[];
  index: number;
}

export interface Matcher {
  fits(place: Place): boolean;
  specificity: number;
  /** It has a test that we cannot make, and fits wherever the others hold. */
  isDoubtful: boolean;
}

/** Counts the work done for a message, and throws when that is too much. */
export type Spend = (steps: number) => void;

const SPECIFICITY = { id: 1e6, class: 1e3, attribute: 1e3, pseudo: 1e3, tag: 1 };
const NEVER = /^(?:hover|active|focus.*|visited|target|before|after|first-letter)$/;
const STATES = new Map<string, (place: Place) => boolean>([
  ["root", ({ parent }) => !parent],
  ["empty", ({ element }) => element.children.length === 0],
  ["link", ({ element }) => element.name === "a" && element.attributes.has("href")],
  ["checked", ({ element }) => element.attributes.has("checked")],
]);
const COMPARISONS: Record<string, (actual: string, wanted: string) => boolean> = {
  "=": (actual, wanted) => actual === wanted,
  "~=": (actual, wanted) => actual.split(/\s/).includes(wanted),
  "|=": (actual, wanted) => `${actual}-`.startsWith(`${wanted}-`),
  "^=": (actual, wanted) => actual.startsWith(wanted),
  "$=": (actual, wanted) => actual.endsWith(wanted),
  "*=": (actual, wanted) => actual.includes(wanted),
};
const DOUBTFUL: Matcher = { fits: () => true, specificity: SPECIFICITY.pseudo, isDoubtful: true };

export function placesIn(element: Branch, parent: Place | undefined, spend: Spend): Place[] {
  const siblings: Place[] = [];
  for (const child of element.children) {
    if (typeof child === "string") continue;
    // One tag's attributes can be those of many elements, since formatting is opened again in each block.
    for (const [key, value] of child.attributes) spend(1 + value.length / (key === "class" ? 1 : 16));
    const classes = new Set(child.attributes.get("class")?.toLowerCase().split(/\s+/));
    siblings.push({ element: child, classes, parent, siblings, index: siblings.length });
  }
  return siblings;
}

export function matcherOf(selector: Selector, spend: Spend): Matcher {
  const steps = selector.map(({ tests }) => tests.map((test) => testerOf(test, spend)));
  function fitsFrom(at: number, place: Place): boolean {
    const testers = steps[at] ?? [];
    spend(testers.length);
    if (!testers.every(({ fits }) => fits(place))) return false;
    if (at === 0) return true;
    const combinator = selector[at]?.combinator;
    const next = ({ parent, siblings, index }: Place): Place | undefined =>
      combinator === " " || combinator === ">" ? parent : siblings[index - 1];
    for (let other = next(place); other; other = next(other)) {
      if (fitsFrom(at - 1, other)) return true;
      if (combinator === ">" || combinator === "+") break;
    }
    return false;
  }
  return {
    fits: (place) => fitsFrom(steps.length - 1, place),
    specificity: steps.flat().reduce((sum, { specificity }) => sum + specificity, 0),
    isDoubtful: steps.flat().some(({ isDoubtful }) => isDoubtful),
  };
}

function testerOf({ kind, name, operator, value = "" }: Test, spend: Spend): Matcher {
  const sure = (fits: Matcher["fits"]): Matcher => ({
    fits,
    specificity: name === "*" ? 0 : SPECIFICITY[kind],
    isDoubtful: false,
  });
  if (kind === "tag") return sure(({ element }) => name === "*" || element.name === name);
  if (kind === "class") return sure(({ classes }) => classes.has(name));
  if (kind !== "pseudo") {
    const [key, wanted] = kind === "id" ? ["id", name] : [name, value.toLowerCase()];
    const compare = COMPARISONS[kind === "id" ? "=" : (operator ?? "")];
    return sure(({ element }) => {
      const actual = element.attributes.get(key);
      if (actual === undefined || !compare) return actual !== undefined;
      spend(actual.length / 8);
      return compare(actual.toLowerCase(), wanted);
    });
  }
  if (/^(?:is|where|not)$/.test(name)) return listTester(name, value, spend);
  const fits = NEVER.test(name) ? () => false : (STATES.get(name) ?? positionTester(name, value, spend));
  return fits ? sure(fits) : DOUBTFUL;
}

function listTester(name: string, list: string, spend: Spend): Matcher {
  const matchers = splitOutside(list, ",")
    .map(readSelector)
    .map((selector) => (selector ? matcherOf(selector, spend) : DOUBTFUL));
  if (matchers.some(({ isDoubtful }) => isDoubtful)) return DOUBTFUL;
  return {
    fits: (place) => matchers.some(({ fits }) => fits(place)) !== (name === "not"),
    specificity: name === "where" ? 0 : Math.max(0, ...matchers.map(({ specificity }) => specificity)),
    isDoubtful: false,
  };
}

/** For `:first-child`, `:nth-last-of-type(2n+1)` and their kin. */
function positionTester(name: string, formula: string, spend: Spend): Matcher["fits"] | undefined {
  const [, which, among] = /^(first|last|only|nth|nth-last)-(child|of-type)$/.exec(name) ?? [];
  const written = which?.startsWith("nth") ? formula.toLowerCase().replace(/\s/g, "") : "1";
  const terms = /^(?:([+-]?\d*)n)?([+-]?\d+)?$/.exec(written.replace("odd", "2n+1").replace("even", "2n"));
  if (!which || !terms) return undefined;
  const [period, first] = [Number(terms[1]?.replace(/^[+-]?$/, "$&1") ?? 0), Number(terms[2] ?? 0)];

  return (place) => {
    if (among === "of-type") spend(place.siblings.length);
    const peers =
      among === "child" ? place.siblings : place.siblings.filter(({ element }) => element.name === place.element.name);
    const index = among === "child" ? place.index : peers.indexOf(place);
    if (which === "only") return peers.length === 1;
    const offset = (which.endsWith("last") ? peers.length - index : index + 1) - first;
    return period === 0 ? offset === 0 : offset / period >= 0 && offset % period === 0;
  };
}
