// The declarations that bear on whether an element shows, with shorthands spelled out.
import { names } from "../../lib/text.js";
import type { Element } from "../../mail/html/events.js";
import { type Declaration, splitOutside, unescaped } from "../css/rules.js";
import type { Spend } from "./matching.js";
import { attributeColour, readColour, readLength } from "./values.js";

const LONGEST_VALUE = 1000;
const DEEPEST_VARIABLE = 8;
const VARIABLE = /var\( ?(--[^\s,()]+) ?(?:,((?:[^()]|\([^()]*\))*))?\)/g;
const PROPERTIES = names(`background background-clip background-color background-image border clip clip-path color
  content-visibility display filter float font font-size height inset left top right bottom margin margin-left margin-top
  max-height max-width min-height min-width opacity overflow overflow-x overflow-y padding padding-bottom position scale
  text-fill-color text-indent transform translate visibility white-space width zoom`);
const SIDES = ["top", "right", "bottom", "left"];
export const FONT_SIZES = new Map(
  Object.entries({ "xx-small": 9, "x-small": 10, small: 13, medium: 16, large: 18, "x-large": 24, "xx-large": 32 }),
);

/** In lower case and without escapes. Those that are marked `!important` come second. */
export function relevant(declarations: readonly Declaration[]): [usual: Declaration[], important: Declaration[]] {
  const tiers: [Declaration[], Declaration[]] = [[], []];
  for (const declaration of declarations) {
    const property = unescaped(declaration.property)
      .toLowerCase()
      .replace(/^-webkit-/, "");
    if (!PROPERTIES.has(property) && !property.startsWith("--")) continue;
    const text = unescaped(declaration.value)
      .toLowerCase()
      .replace(/\s+/g, " ")
      .replace(/url\([^()]*\)/g, "url()");
    const value = text.replace(/! ?important$/, "").trim();
    tiers[value === text.trim() ? 0 : 1].push({ property, value: value.slice(0, LONGEST_VALUE) });
  }
  return tiers;
}

/** What the attributes of HTML from before CSS say. */
export function hintsOf({ name, attributes }: Element): Declaration[] {
  const colour = (key: string): string => attributeColour(attributes.get(key));
  const hints = {
    color: name === "font" ? colour("color") : name === "body" ? colour("text") : "",
    "background-color": /^(?:body|marquee|t(?:able|body|head|foot|[rdh]))$/.test(name) ? colour("bgcolor") : "",
    // Even the smallest of these can be read.
    "font-size": name === "font" && /^\s*[+-]?\d/.test(attributes.get("size") ?? "") ? "medium" : "",
    display: attributes.has("hidden") || attributes.has("popover") ? "none" : "",
  };
  return Object.entries(hints).flatMap(([property, value]) => (value ? { property, value } : []));
}

/** What stands in brackets is read again for each pair around it. */
export const stepsToRead = (value: string): number => 4 + (value.length * value.split("(").length) / 8;

export type Variables = ReadonlyMap<string, string>;

/** The values that an element is given for each property, from the weakest to the strongest. */
export class Declared {
  readonly variables: Variables;
  readonly #values = new Map<string, string[]>();

  constructor(declarations: readonly Declaration[], inherited: Variables, spend: Spend) {
    const own = declarations.filter(({ property }) => property.startsWith("--"));
    spend(declarations.length + (own.length > 0 ? inherited.size : 0));
    this.variables =
      own.length > 0
        ? new Map([...inherited, ...own.map(({ property, value }) => [property, value] as const)])
        : inherited;
    for (const { property, value } of declarations) {
      if (property.startsWith("--")) continue;
      for (const [name, part] of longhands(property, this.#substituted(value, spend))) {
        if (part && !this.#values.get(name)?.push(part)) this.#values.set(name, [part]);
      }
    }
  }

  /** The strongest value that makes sense. A browser passes over the others, so they must not undo a hiding one. */
  read<T>(property: string, reader: (value: string) => T | undefined): T | undefined {
    for (const value of this.#values.get(property)?.toReversed() ?? []) {
      const result = reader(value);
      if (result !== undefined) return result;
    }
    return undefined;
  }

  /** The same, for a property whose values are these words. */
  word(property: string, words: RegExp): string | undefined {
    return this.read(property, (value) => (words.test(value) ? value : undefined));
  }

  #substituted(given: string, spend: Spend): string {
    let value = given;
    for (let round = 0; round < DEEPEST_VARIABLE; round++) {
      spend(stepsToRead(value));
      if (!value.includes("var(")) return value;
      const whole = value.replace(
        VARIABLE,
        (_, name, fallback = "unset") => this.variables.get(name) ?? fallback.trim(),
      );
      value = whole.slice(0, LONGEST_VALUE);
    }
    return value;
  }
}

function longhands(property: string, value: string): [property: string, value: string | undefined][] {
  if (!/^(?:overflow|margin|padding|inset|font|background)$/.test(property)) return [[property, value]];
  const words = splitOutside(value, " ,/");
  if (property === "overflow") {
    return [
      ["overflow-x", words[0]],
      ["overflow-y", words.at(-1)],
    ];
  }
  if (property === "font") {
    // A size needs a family after it, and a bare number before it is a weight.
    const isSize = (word: string): boolean =>
      FONT_SIZES.has(word) || (!/^[1-9]\d*$/.test(word) && readLength(word, 1, 1) !== undefined);
    return [["font-size", value === "inherit" ? value : words.slice(0, -1).find(isSize)]];
  }
  if (property === "background") {
    const colour = words.findLast((word) => word === "currentcolor" || readColour(word));
    const image = words.find((word) => /^(?:none|url\(\))$|gradient\(/.test(word));
    if (!colour && !image) return [];
    return [
      ["background-color", colour ?? "transparent"],
      ["background-image", image ?? "none"],
    ];
  }
  const [top, right = top, bottom = top, left = right] = words;
  return [top, right, bottom, left].map((side, at) => [
    `${property === "inset" ? "" : `${property}-`}${SIDES[at]}`,
    side,
  ]);
}
